import { pooledTransactions } from '../chaos/transactions';
import type { RecordedPlay, Recorder } from '../history-recorder';
import { until } from '../until';
import { type KromaDevnet, startKromaDevnet } from './devnet';

const waitFor = (what: string, check: () => unknown) => until(what, check, 180_000);

/** Leads Kroma's workflows, and the shared ones, through their phases. */
export const playKroma: RecordedPlay = async (recorder) => {
  const devnet = await startKromaDevnet({
    checkout: false,
    params: { bisectionTimeout: 600, provingTimeout: 1200, creationPeriod: 30_000, finalizationPeriod: 36_000 },
    roles: { guard: true },
    node: { stalledAt: 2 },
    ec2: true,
    temporal: true,
  });
  try {
    await play(devnet, recorder);
  } finally {
    await devnet.stop();
  }
};

async function play(devnet: KromaDevnet, { startWorker, save }: Recorder): Promise<void> {
  const { client, node, prover, ec2, params } = devnet;
  const us = devnet.accounts.validator.address;
  const turnIs = (index: number, challenger: typeof us, turn: number) =>
    waitFor(`turn ${turn} on output ${index}`, async () => (await devnet.challenge(index, challenger)).turn === turn);
  const pooled = async () => (await pooledTransactions(client, us))[0];
  await devnet.submitOutput();
  const worker = startWorker({ ...devnet.env, PROVER_IDLE_TIMEOUT: '1s', PROVER_EARLY_START: 'true' });
  await worker.waitForLog(/dispatches the duties/, 180_000);

  // A submission that waits for L2, and whose transaction has to be repriced.
  await save('submission/1@', 'waiting');
  await devnet.setMining('manual');
  node.set({ stalledAt: 62 });
  await devnet.warpToL2Block(62);
  const first = await until('the submission', pooled, 180_000);
  await client.dropTransaction({ hash: first.hash });
  await devnet.warp(30);
  await waitFor('a higher price', async () => ((await pooled())?.maxFeePerGas ?? 0n) > first.maxFeePerGas);
  await save('sender@', 'repricing');
  await devnet.setMining('auto');
  await waitFor('output 1', async () => (await devnet.outputCount()) === 2);

  // Its defence, up to the false challenger's timeout.
  const challenger = devnet.challenger({ firstWrongBlock: 23 });
  await challenger.challenge(1);
  await turnIs(1, challenger.address, 2);
  await challenger.step();
  await turnIs(1, challenger.address, 4);
  await devnet.warp(params.provingTimeout + 1);
  await save('challenge/1/', 'asserter-won', { ended: true });

  // A challenge whose first proof is no use. As guardian, the validator then declines to restore the output.
  const liar = devnet.asserter({ firstWrongBlock: 97 });
  prover.spoil('off-curve');
  prover.set({ delayMs: Number.POSITIVE_INFINITY });
  await liar.submit();
  await showL2(122);
  for (const turn of [1, 3]) {
    await turnIs(2, us, turn);
    if (turn === 3) await waitFor('the early start', () => ec2?.state() === 'running');
    await liar.step();
  }
  await waitFor('the proof to begin', () => prover.requests.length > 0);
  await save('challenge/2/', 'challenger-proving');
  await save('prover@', 'proving');
  prover.set({ delayMs: 0 });
  await waitFor('output 2 to be deleted', async () => (await devnet.output(2)).deleted);
  await worker.waitForLog(/prover instance stopped/, 180_000);
  await save('prover@', 'stopped');

  // A challenge that a rival's proof makes needless.
  const rival = devnet.rival();
  const secondLiar = devnet.asserter({ firstWrongBlock: 150, account: await devnet.newAccount(), silentFromTurn: 2 });
  await secondLiar.submit();
  await rival.challenge(3);
  await devnet.warp(params.bisectionTimeout + 1);
  await showL2(182);
  await turnIs(3, us, 1);
  await rival.step();
  await save('challenge/3/', 'challenger-cancelled', { ended: true });

  // A right output of another validator that misses its turn, which the guardian votes to restore.
  await devnet.submitOutput({ by: devnet.accounts.asserter });
  const thief = devnet.challenger({ firstWrongBlock: 200, proves: true, account: await devnet.newAccount() });
  await thief.challenge(4);
  await devnet.warp(params.bisectionTimeout + 1);
  await thief.step();
  await save('vote/4/', 'judging');
  await showL2(242);
  await save('vote/4/', 'confirmed', { ended: true });

  await devnet.warp(params.finalizationPeriod + 1);
  await save('submission/1@', 'released', { ended: true });
  await save('challenge/2/', 'challenger-won', { ended: true });
  await save('sender@', 'many-moves');
  await save('validator@', 'alerts');

  /** The node sees a block only once the scenario is ready, or the validator would submit that output itself. */
  async function showL2(block: number): Promise<void> {
    node.set({ stalledAt: block });
    await devnet.warpToL2Block(block);
    await devnet.mine();
  }
}
