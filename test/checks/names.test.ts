import { expect, test } from "bun:test";
import { namesUsed } from "../../lib/port/checks/names.ts";
import { referencesIn } from "../../lib/port/checks/references.ts";

/** Which of the words that start with `w_` or `W_` the new file counts on finding elsewhere. */
const wanted = (path, after) =>
  namesUsed([{ path, after }])
    .map(({ name }) => name)
    .filter((name) => /^w_/i.test(name))
    .sort();

// Each `w_use…` is used and not declared. Every other `w_` word is declared, or is in a comment or a string.
test.each([
  [
    "a.c",
    `#include <w_header.h>
#define W_MAX(w_a) (w_use1 + w_a)
enum w_kind { W_ONE, W_TWO = 2 };
struct w_pair { struct w_use2 *w_next; int w_x, w_y; };
typedef int (*w_callback)(void);
/* w_comment */ static const char *w_name(w_use3 *w_arg, size_t w_n) {
  unsigned w_i = w_use4(w_arg->w_use5, "w_string", '"'); // w_note
  if (w_i > W_use6) goto w_out;
  return w_use7;
w_out:
  return w_use8(w_n);
}`,
  ],
  [
    "a.go",
    `package w_pkg
import (
\tw_alias "example.com/w_path"
)
const (
\tw_first = iota
\tw_second = w_use1
)
type w_T struct {
\tw_a, w_b int
\tw_c *w_use2
}
func (w_r *w_T) w_method(w_x, w_y string, w_rest ...w_use3) (w_err error) {
\tw_v, w_ok := w_alias.w_use4(\`w_raw\`, 'x') // w_note
\tfor w_i := range w_use5 {
\t\tw_r.w_use6 = T{w_use7: w_v}
\t}
\treturn w_use8
}`,
  ],
  [
    "a.py",
    `from lib import w_use1, other as w_alias
class w_Class(w_use2):
    """w_doc"""
    w_field: int = 0
    def w_method(self, w_a, *w_rest, w_b: w_use3 = f(1), **w_more):
        w_x, w_y = w_use4(w_use5=f"w_string")  # w_note
        self.w_own = [w_i for w_i in w_a.w_use6]
        with open(w_x) as w_file:
            return lambda w_z: w_use7 + w_use8`,
  ],
  [
    "a.rs",
    `use crate::w_use1;
enum w_Kind { w_One, w_Two(u8) }
struct w_Pair<'w_life> { w_a: &'w_life w_use2 }
/// w_doc
pub fn w_run(w_arg: w_use3) -> u8 {
    let (w_x, mut w_y) = w_use4::w_use5("w_string", '"');
    for w_i in w_arg.w_use6() { items.map(|w_item| w_use7!(w_item)); }
    match w_x { Some(w_inner) => w_inner, None => w_use8 }
}`,
  ],
  [
    "A.java",
    `package w_pkg;
import org.example.w_use1;
/** w_doc */
public class w_Class extends w_use2 {
  enum w_Kind { W_ONE, W_TWO }
  private final List<w_use3> w_items = new w_use4();
  String[] w_method(int w_a, w_use5 w_b) {
    for (String w_s : w_b.w_use6("w_string")) run(w_x -> w_use7(w_x));
    return w_use8;
  }
}`,
  ],
  [
    "a.ts",
    `import { w_use1, other as w_alias } from "./w_path.ts";
export interface w_Shape { w_size?: w_use2 }
export class w_Class extends w_use3 {
  w_field = /w_pattern"/g;
  async w_method(w_a: number, w_b = 1) {
    const { w_x, w_y } = w_use4(\`w_template\`, 'w_string'); // w_note
    if (w_use5) return list.map((w_item, w_index) => w_item.w_use6);
    return w_use7(w_one => w_use8);
  }
}`,
  ],
])("%s: the names that new code uses, less those that it declares", (path, text) => {
  expect(
    wanted(path, text)
      .map((name) => name.toLowerCase())
      .sort(),
  ).toEqual([1, 2, 3, 4, 5, 6, 7, 8].map((n) => `w_use${n}`));
});

test("a name that the file had before, that another file of the port declares, or that is in no code, does not count", () => {
  const files = [
    { path: "a.py", before: "old()\n", after: "old()\nold(fresh, shared)\n" },
    { path: "b.py", after: "def shared(): ...\n" },
    { path: "notes.md", after: "prose()" },
  ];
  expect(namesUsed(files).filter(({ file }) => file !== "b.py")).toEqual([
    { name: "fresh", file: "a.py", outOfScope: false },
  ]);
});

test.each([
  ["a.py", "import os\n", "os.getcwd()\n", ["os"]],
  ["a.py", "from m import (\n    one,\n    two,\n)\ndef local(): ...\n", "two(local)\n", ["two", "local"]],
  ["a.py", "import os\n", "def f(os):\n    return os\n", []],
  ["a.py", "import os\n", "thing.os(os=1)\n", []],
  ["a.py", "import os\n", "from m import *\nos.getcwd()\n", []],
  [
    "a.go",
    'import (\n\t"maps"\n\tx "a/b"\n\t"c/go-digest/v2"\n)\n',
    "var _ = f(maps.A, x.B, digest.C)\n",
    ["maps", "x", "digest"],
  ],
  ["a.ts", 'import d, { one as two } from "m";\nconst local = 1;\n', "d(two, local);\n", ["d", "two", "local"]],
  ["a.js", 'const { join } = require("path");\n', "join(1);\n", ["join"]],
  ["A.java", "import java.util.List;\n", "class A { Object f() { return List.of(); } }\n", ["List"]],
  ["a.rs", "use std::collections::{HashMap, HashSet};\n", "fn f() { HashSet::new(); }\n", ["HashSet"]],
])("%s: what the source's version has in scope and the ported one has not: %j", (path, head, added, names) => {
  const used = namesUsed([{ path, before: "", after: added, source: head + added }]);
  expect(used.flatMap(({ name, outOfScope }) => (outOfScope ? name : [])).sort()).toEqual(names.toSorted());
});

test.each([
  ["This reverts commit 1234abcd5678.", ["revert 1234abcd5678"]],
  ["Reverts acme/widget#12", ["revert acme/widget#12"]],
  ['Fixes: 1234ABCD5678 ("Add a cache")', ["fix 1234abcd5678"]],
  ["A follow-up to #12, #13 and GH-14.", ["fix #12", "fix #13", "fix #14"]],
  ["Regression from https://github.com/acme/widget/pull/12", ["fix acme/widget#12"]],
  ["The leak was introduced in commit `1234abc`.", ["fix 1234abc"]],
  ["broken by PR #12", ["fix #12"]],
  ["See #12, like #13. Prefix: 1234abc", []],
  ["Fix the cache (#12)", []],
  ["(cherry picked from commit 1234abcd5678)", []],
])("what %j refers to", (text, expected) => {
  expect(referencesIn(text).map(({ kind, name }) => `${kind} ${name}`)).toEqual(expected);
});
