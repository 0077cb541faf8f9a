import type { WorkflowInterceptorsFactory } from '@temporalio/workflow';

/**
 * A query for a workflow that is not cached comes with its whole history, and that may end in signals for which no
 * task has started yet. SDK 1.24 runs them at once and keeps the result, where a replay runs them together with all
 * that arrives before the task: the history that follows no longer replays. A killed worker makes this likely, since
 * queries and tasks both wait for it. Failing such a query makes the worker forget the run.
 */
export const interceptors: WorkflowInterceptorsFactory = () => {
  let last = { time: '', historyLength: 0 };
  let ranAhead = false;
  return {
    internals: [
      {
        activate(input, next) {
          const { timestamp, historyLength, isReplaying, jobs } = input.activation;
          if (!jobs?.some((job) => job.queryWorkflow)) {
            // Only the start of a task, or a local activity's end, moves the clock.
            const now = { time: `${timestamp?.seconds}.${timestamp?.nanos}`, historyLength: historyLength ?? 0 };
            if (now.historyLength > last.historyLength) ranAhead = !isReplaying && now.time === last.time;
            last = now;
          } else if (ranAhead && jobs.some((job) => job.queryWorkflow?.queryId === 'legacy_query')) {
            throw new Error('The workflow is between two tasks. Ask again.');
          }
          next(input);
        },
      },
    ],
  };
};
