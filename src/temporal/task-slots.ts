import { EventEmitter, once } from 'node:events';
import type { CustomSlotSupplier, SlotPermit, WorkerTuner, WorkflowSlotInfo } from '@temporalio/worker';

/** A task of a cached workflow is little work, but keeps its slot while a local activity waits for a node. */
const WORKFLOW_TASKS_AT_ONCE = 64;
/**
 * Any other task begins with a replay, and all share one thread. Dozens side by side would all time out, be thrown
 * away and begin again, so that a busy host that takes over many duties would never finish one.
 */
export const UNCACHED_AT_ONCE = 6;
/** Each duty may wait in one, and the lease and the alerts share their queue. */
const ACTIVITIES_AT_ONCE = 1000;

interface Slot extends SlotPermit {
  isCached: boolean;
}

/** A slot is reserved for a poll, and a poll of the worker's sticky queue is expected to bring a cached workflow's task. */
function workflowTaskSlots(): CustomSlotSupplier<WorkflowSlotInfo> {
  const taken = new Set<Slot>();
  const changes = new EventEmitter().setMaxListeners(0);

  function hasRoom(isSticky: boolean): boolean {
    const uncached = [...taken].filter(({ isCached }) => !isCached).length;
    // Once a backlog is some seconds old, Temporal 1.32 serves sticky polls from it too. Then they must also wait.
    return isSticky ? uncached <= UNCACHED_AT_ONCE && taken.size < WORKFLOW_TASKS_AT_ONCE : uncached < UNCACHED_AT_ONCE;
  }

  return {
    type: 'custom',
    async reserveSlot({ isSticky }, signal) {
      while (!hasRoom(isSticky)) await once(changes, 'change', { signal }).catch(() => signal.throwIfAborted());
      const slot = { isCached: isSticky };
      taken.add(slot);
      return slot;
    },
    tryReserveSlot: () => null,
    markSlotUsed({ permit, slotInfo }) {
      (permit as Slot).isCached = slotInfo.isSticky;
      changes.emit('change');
    },
    releaseSlot({ permit }) {
      taken.delete(permit as Slot);
      changes.emit('change');
    },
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
