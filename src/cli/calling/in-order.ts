/** How many results may wait behind a slow one, for each job. This bounds memory. */
const WAITING_PER_JOB = 8;

/**
 * Runs `work` on up to `jobs` items at once, and hands the results to `emit` in the items' order, each as soon as
 * its turn comes. `work` must not reject. If `emit` does, nothing more is started.
 */
export async function mapInOrder<Item, Result>(
  items: AsyncIterable<Item>,
  jobs: number,
  work: (item: Item) => Promise<Result>,
  emit: (result: Result) => Promise<void>,
): Promise<void> {
  let running = 0;
  let unemitted = 0;
  let emitted: Promise<void> = Promise.resolve();
  let wake = (): void => {};
  const failed = Promise.withResolvers<never>();

  const feed = async (): Promise<void> => {
    for await (const item of items) {
      while (running >= jobs || unemitted >= jobs * WAITING_PER_JOB) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      running++;
      unemitted++;
      const result = work(item).finally(() => {
        running--;
        wake();
      });
      emitted = emitted.then(async () => {
        await emit(await result);
        unemitted--;
        wake();
      });
      emitted.catch((error) => {
        running = Infinity;
        failed.reject(error);
      });
    }
    await emitted;
  };
  await Promise.race([feed(), failed.promise]);
}
