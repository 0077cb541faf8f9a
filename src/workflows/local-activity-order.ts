import { CancellationScope, condition, type WorkflowInterceptorsFactory } from '@temporalio/workflow';

/** Far more than the longest chain of conditions that one event sets off in any of our workflows. */
const ROUNDS_TO_SETTLE = 16;

/** Each round ends when all that can run has run. It takes no time and leaves no event. */
async function letOtherWorkSettle(): Promise<void> {
  for (let round = 0; round < ROUNDS_TO_SETTLE; round++) {
    // A condition that is true at once would not wait for the end of the round.
    let looks = 0;
    await condition(() => looks++ > 0);
  }
}

/**
 * A history does not say whether a local activity's result reached the workflow alone, or together with other results.
 * SDK 1.24 groups them differently in a replay, and a workflow with several loops then issues its commands in another
 * order. With one local activity at a time, whose result is always seen last, the grouping makes no difference.
 */
export const interceptors: WorkflowInterceptorsFactory = () => {
  let previous: Promise<unknown> = Promise.resolve();
  return {
    outbound: [
      {
        scheduleLocalActivity(input, next) {
          const result = previous
            .then(() => next(input))
            .finally(() => CancellationScope.nonCancellable(letOtherWorkSettle));
          previous = result.catch(() => undefined);
          return result;
        },
      },
    ],
  };
};
