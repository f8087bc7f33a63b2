// Gathers the questions of many searches into batches.
import { required } from "./errors.ts";

export type Batched<Question, Answer> = (questions: readonly Question[]) => Promise<Answer[]>;

type Batch<Question> = { questions: Map<string, Question>; done: Promise<void> };

/**
 * Lets many searches, each written as if it were alone, share their git processes and requests. All that is asked
 * while one batch runs goes into the next, and nothing is asked twice.
 */
export function batched<Question, Answer>(
  keyOf: (question: Question) => string,
  answerAll: (questions: Question[]) => Promise<Answer[]>,
): Batched<Question, Answer> {
  const answers = new Map<string, Answer>();
  const asked = new Map<string, Promise<void>>();
  let open: Batch<Question> | undefined;
  let previous: Promise<unknown> = Promise.resolve();

  const start = (): Batch<Question> => {
    const questions = new Map<string, Question>();
    const done = previous.then(async () => {
      await new Promise((resume) => setImmediate(resume));
      open = undefined;
      const all = await answerAll([...questions.values()]);
      for (const [index, key] of [...questions.keys()].entries()) answers.set(key, all[index] as Answer);
    });
    previous = done.catch(() => {});
    return { questions, done };
  };

  return async (questions) => {
    const keys = questions.map(keyOf);
    const awaited = new Set<Promise<void>>();
    for (const [index, key] of keys.entries()) {
      if (answers.has(key)) continue;
      if (!asked.has(key)) {
        open ??= start();
        open.questions.set(key, questions[index] as Question);
        asked.set(key, open.done);
      }
      awaited.add(required(asked.get(key)));
    }
    for (const done of awaited) await done;
    return keys.map((key) => answers.get(key) as Answer);
  };
}

/** Gives the answers that `known` has, asks for the rest at once, and adds those to it. An undefined one is not kept. */
export async function askOnce<Question, Answer>(
  known: Map<string, Answer>,
  questions: Question[],
  keyOf: (question: Question) => string,
  ask: (open: Question[]) => Promise<Answer[]>,
): Promise<Answer[]> {
  const open = [...new Map(questions.flatMap((one) => (known.has(keyOf(one)) ? [] : [[keyOf(one), one]])))];
  const answers = open.length ? await ask(open.map(([, question]) => question)) : [];
  for (const [index, [key]] of open.entries()) if (answers[index] !== undefined) known.set(key, answers[index]);
  return questions.map((one) => known.get(keyOf(one)) as Answer);
}
