// Gathers the questions of many searches into batches.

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
    const keys = questions.map((question) => {
      const key = keyOf(question);
      if (!asked.has(key)) {
        open ??= start();
        open.questions.set(key, question);
        asked.set(key, open.done);
      }
      return key;
    });
    await Promise.all(new Set(keys.map((key) => asked.get(key))));
    return keys.map((key) => answers.get(key) as Answer);
  };
}
