import { setTimeout as sleep } from 'node:timers/promises';
import { startAnvil } from '../anvil';
import { startTemporal } from '../temporal';
import { type ArbitrumDevnetOptions, startArbitrumDevnet } from './devnet';
import { openLedger } from './ledger';
import type { Player } from './staker';

const FAILURES_WORTH_TELLING = 5;

export type LiveArbitrum = Awaited<ReturnType<typeof startLiveArbitrum>>;

/** All that a real worker needs: an anvil of its own that mines each transaction at once, the rollup, and Temporal. */
export async function startLiveArbitrum(options: ArbitrumDevnetOptions & { ui?: boolean; stakers?: number } = {}) {
  // Otherwise anvil writes each old state to disk, and mining through a challenge period takes minutes.
  const anvil = await startAnvil({ args: ['--prune-history', '128', '--accounts', `${2 + (options.stakers ?? 8)}`] });
  const [devnet, temporal] = await Promise.all([
    startArbitrumDevnet(anvil, options),
    startTemporal({ ui: options.ui }),
  ]);
  const stopped = new AbortController();
  const loops: Promise<void>[] = [];

  function repeat(everyMs: number, step: () => Promise<unknown>): void {
    const loop = async () => {
      for (let failures = 0; !stopped.signal.aborted; await sleep(everyMs)) {
        try {
          await step();
          failures = 0;
        } catch (error) {
          // One failure is routine: while a period is mined through, the block being read can be pruned.
          if (++failures === FAILURES_WORTH_TELLING) console.error(`A devnet loop keeps failing: ${error}`);
        }
      }
    };
    loops.push(loop());
  }

  return {
    ...devnet,
    temporal,
    env: {
      ...devnet.stakerEnv,
      TEMPORAL_ADDRESS: temporal.address,
      ...(temporal.uiUrl && { TEMPORAL_UI_URL: temporal.uiUrl }),
    },
    /** Empty blocks in between, as a real chain has. Each counts towards the challenge period. */
    mineEvery: (ms: number) => repeat(ms, () => anvil.client.mine({ blocks: 1 })),
    keepPlaying: (player: Pick<Player, 'move'>, everyMs = 100) => repeat(everyMs, () => player.move()),
    /** What the validator has had mined. */
    ourCalls: await openLedger(anvil.client, devnet.account.address),
    async stop(): Promise<void> {
      stopped.abort();
      await Promise.all(loops);
      await devnet.stop();
      await Promise.all([temporal.stop(), anvil.stop()]);
    },
  };
}
