import { type CompiledWorkerOptions, type Logger, Worker, type WorkerOptions } from '@temporalio/worker';

type Bundle = Parameters<(typeof Worker)['createWorkflowCreator']>[0];
type Creator = Awaited<ReturnType<(typeof Worker)['createWorkflowCreator']>>;

/**
 * One worker for each set of options, all running their workflows on one thread. Left alone, the SDK gives each its
 * own, at some 50 MB and half a second of start-up apiece. They must all have the same workflow bundle.
 */
export function createWorkersOnOneThread(all: WorkerOptions[]): Promise<Worker[]> {
  let thread: Promise<Creator> | undefined;
  let users = all.length;

  class SharingWorker extends Worker {
    protected static override async createWorkflowCreator(
      bundle: Bundle,
      options: CompiledWorkerOptions,
      logger: Logger,
    ) {
      // The thread checks the names of local activities, so it must know those of every queue.
      const activities = new Map(all.flatMap((each) => Object.entries(each.activities ?? {})));
      thread ??= Worker.createWorkflowCreator(bundle, { ...options, activities }, logger);
      const creator = await thread;
      return {
        createWorkflow: creator.createWorkflow.bind(creator),
        destroy: async () => (--users === 0 ? creator.destroy() : undefined),
      };
    }
  }
  return Promise.all(all.map((options) => SharingWorker.create(options)));
}
