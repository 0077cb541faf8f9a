import type { RecordedPlay } from '../history-recorder';
import { until } from '../until';
import { startLiveArbitrum } from './live';

/** Leads Arbitrum's workflows through their phases: posting, every level, a refused proof, the win and the refunds. */
export const playArbitrum: RecordedPlay = async ({ startWorker, save }) => {
  const devnet = await startLiveArbitrum({ heights: [2, 2, 2], machineSteps: 3, periodBlocks: 100 });
  const mined = (method: string, times = 1) =>
    until(
      method,
      async () => (await devnet.ourCalls()).filter((call) => call.method === method).length >= times,
      180_000,
    );
  try {
    const liar = await devnet.newStaker();
    const ours = await liar.correctChild(devnet.genesis);
    devnet.keepPlaying(await liar.assert(devnet.genesis, { block: 0, step: 1 }));
    devnet.validation.faults.badProofs = true;
    startWorker(devnet.env);
    await until('a refused proof', () => devnet.validation.stats.proofRequests > 0, 180_000);
    devnet.validation.faults.badProofs = false;
    await save('challenge/', 'proving');
    await mined('confirmEdgeByOneStepProof');
    await devnet.anvil.client.mine({ blocks: devnet.parameters.periodBlocks });
    await mined('withdrawStakerFunds');
    await save('challenge/', 'won', { ended: true });
    await save(`assertion/${ours}`, 'confirmed', { ended: true });
    await save('stake@', 'done', { ended: true });
  } finally {
    await devnet.stop();
  }
};
