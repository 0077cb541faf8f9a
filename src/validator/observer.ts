import { getHeader, type Head } from '../chain/l1/head';
import type { L1 } from '../chain/l1/l1';
import { createListeners, createWakeup, shareFor } from '../lib/async';
import { messageOf } from '../lib/errors';
import type { Logger } from '../monitor/log';
import type { Rollup } from './rollup';

/** Keeps one process's picture of the rollup at L1's head, with one shared read for each block. */
export interface Observer {
  /** The head that the rollup's duties and report stand at. */
  head(): Head | undefined;
  /** Why the last read failed, until one succeeds. */
  error(): string | null;
  /** The duties known to have a workflow. */
  running: ReadonlySet<string>;
  markRunning(items: Iterable<string>): void;
  markEnded(item: string): void;
  onChange(listener: () => void): () => void;
  /** Reports a change that came between heads. */
  changed(): void;
  observeAgain(): void;
  /** Ends after a read that began after this call, or when the time is up. */
  nextObservation(timeoutMs: number): Promise<void>;
  /** Whether the picture has reached this block, and is of no abandoned fork, after a short wait if need be. */
  hasRead(block: number): Promise<boolean>;
  run(rollup: Rollup, signal: AbortSignal): Promise<void>;
}

const RETRY_MS = 500;
const MAX_RETRY_MS = 4000;
const CATCH_UP_MS = 2000;

export function createObserver(l1: L1, log: Logger): Observer {
  const listeners = createListeners();
  const wakeup = createWakeup();
  const running = new Set<string>();
  let waiting: (() => void)[] = [];
  let observed: Head | undefined;
  let error: string | null = null;

  const nextObservation = (timeoutMs: number) =>
    new Promise<void>((resolve) => {
      waiting.push(resolve);
      setTimeout(resolve, timeoutMs).unref();
      wakeup.wake();
    });

  // A whole batch of calls asks at once.
  const hashAt = shareFor(0, async (block: number) => (await getHeader(l1, block)).hash);

  // A call that is right for the old fork can succeed on the new one and mean something else, such as another turn.
  async function isPictureAt(block: number): Promise<boolean> {
    const [picture, head] = [observed, l1.current()];
    if (!picture || picture.number < block) return false;
    if (picture.hash === head?.hash || picture.hash === head?.parentHash) return true;
    return (await hashAt(picture.number).catch(() => undefined)) === picture.hash;
  }

  return {
    head: () => observed,
    error: () => error,
    running,
    markRunning(items) {
      for (const item of items) running.add(item);
    },
    markEnded: (item) => void running.delete(item),
    onChange: listeners.add,
    changed: listeners.notify,
    observeAgain: wakeup.wake,
    nextObservation,
    async hasRead(block) {
      if (await isPictureAt(block)) return true;
      await nextObservation(CATCH_UP_MS);
      return isPictureAt(block);
    },
    async run(rollup, signal) {
      l1.onHead(wakeup.wake);
      for (let failures = 0; !signal.aborted; ) {
        const served = waiting;
        waiting = [];
        try {
          const head = l1.current() ?? (await l1.refresh());
          await rollup.observe(head, running);
          if (error) log.info({ block: head.number }, 'reading L1 again');
          [observed, error, failures] = [head, null, 0];
          listeners.notify();
          for (const resolve of served) resolve();
        } catch (cause) {
          if (signal.aborted) return;
          // One failure is routine: a block can be gone or not yet served by the time it is read.
          if (++failures === 2) log.warn({ error: messageOf(cause) }, 'cannot read L1');
          if (failures >= 2) error = messageOf(cause);
          waiting.push(...served.slice(-100));
          void l1.refresh().catch(() => undefined);
        }
        await wakeup.wait(failures > 0 ? Math.min(RETRY_MS * failures, MAX_RETRY_MS) : 3600_000, signal);
      }
    },
  };
}
