import type { CustomSlotSupplier, SlotPermit, WorkerTuner, WorkflowSlotInfo } from '@temporalio/worker';
import limitConcurrency from 'p-limit';

/** A task of a cached workflow is little work, but keeps its slot while a local activity waits for a node. */
const CACHED_AT_ONCE = 64;
/**
 * Any other task begins with a replay, and all share one thread. Dozens side by side would all time out, be thrown
 * away and begin again, so that a busy host that takes over many duties would never finish one.
 */
export const UNCACHED_AT_ONCE = 6;
/** Each duty may wait in one, and the lease and the alerts share their queue. */
const ACTIVITIES_AT_ONCE = 1000;

interface Slot extends SlotPermit {
  release(): void;
}

/** Temporal sends a task to a worker's sticky queue if that worker has the workflow cached. */
function workflowTaskSlots(): CustomSlotSupplier<WorkflowSlotInfo> {
  const [cached, uncached] = [limitConcurrency(CACHED_AT_ONCE), limitConcurrency(UNCACHED_AT_ONCE)];
  return {
    type: 'custom',
    reserveSlot: ({ isSticky }, signal) =>
      new Promise<Slot>((resolve, reject) => {
        signal.addEventListener('abort', () => reject(signal.reason));
        const hold = () => (signal.aborted ? undefined : new Promise<void>((release) => resolve({ release })));
        void (isSticky ? cached : uncached)(hold);
      }),
    tryReserveSlot: () => null,
    markSlotUsed() {},
    releaseSlot: ({ permit }) => (permit as Slot).release(),
  };
}

/** How many tasks of each kind one worker takes at a time. */
export function taskSlots(): WorkerTuner {
  return {
    workflowTaskSlotSupplier: workflowTaskSlots(),
    activityTaskSlotSupplier: { type: 'fixed-size', numSlots: ACTIVITIES_AT_ONCE },
    localActivityTaskSlotSupplier: { type: 'fixed-size', numSlots: 100 },
    nexusTaskSlotSupplier: { type: 'fixed-size', numSlots: 1 },
  };
}
