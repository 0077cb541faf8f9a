import { pause } from '../../src/activities/support';
import type { TemporalServer } from '../temporal';
import type { WorkerProcess } from '../worker-process';
import type { Random } from './random';
import type { Strikes } from './strikes';

type Lane = { random: Random; strikes: Strikes; signal: AbortSignal };

const START_PATIENCE_MS = 120_000;

/** Keeps one worker running as a supervisor would, and kills it or Temporal with SIGKILL from time to time. */
export function superviseAndKill(start: () => WorkerProcess, temporal: TemporalServer, lane: Lane) {
  const { random, strikes, signal } = lane;
  const crashes: string[] = [];
  let isKilling = false;
  let worker = launch();

  function launch(): WorkerProcess {
    const launched = start();
    void launched.exited.then((code) => {
      if (code !== null || !isKilling) crashes.push(`a worker ended by itself: ${launched.output().slice(-500)}`);
    });
    return launched;
  }

  async function killWorker(): Promise<void> {
    isKilling = true;
    const code = await worker.kill();
    isKilling = false;
    if (code === null && !signal.aborted) strikes.record('kills', 'worker');
  }

  async function keepKilling(): Promise<void> {
    for (let uptimeMs = random.between(2000, 8000); ; uptimeMs = random.between(8000, 25_000)) {
      // Uptime counts from the end of the start, so that a slow machine is not left with no worker at all.
      await worker.waitForLog(/validator started/, START_PATIENCE_MS);
      await pause(uptimeMs, signal);
      if (signal.aborted) return;
      if (random.chance(0.2)) {
        await temporal.restart();
        strikes.record('kills', 'Temporal');
      } else {
        await killWorker();
        await pause(random.between(0, 2000), signal);
        worker = launch();
      }
    }
  }

  return { crashes, killing: keepKilling(), stop: killWorker };
}
