import { formatEther } from 'viem';
import { shortHash } from '../../src/rules/arbitrum/protocol';
import { chapter, type DemoStage, say, verify } from '../narration';
import { until } from '../until';
import { startLiveArbitrum } from './live';

const LEVELS = ['blocks', 'big steps', 'small steps'];

export async function arbitrumStory({ own, startWorker }: DemoStage): Promise<void> {
  chapter('A local chain with Arbitrum on it');
  const devnet = own(await startLiveArbitrum({ ui: true, heights: [16, 8, 8], machineSteps: 50, periodBlocks: 400 }));
  const { client } = devnet.anvil;
  const { periodBlocks, graceBlocks } = devnet.parameters;
  const mined = async (method: string) =>
    (await devnet.ourCalls()).filter((call) => call.method === method && call.succeeded);
  const untilMined = (method: string, times = 1) => until(method, async () => (await mined(method)).length >= times);
  const tokensBefore = await devnet.tokenBalance();
  say("anvil with Arbitrum's published contracts and one-step prover, Temporal, and a stand-in Nitro node");

  await devnet.postBatch(4);
  await devnet.postBatch(7);
  const parent = await (await devnet.newStaker()).assert(devnet.genesis);
  const liar = await devnet.newStaker();
  const liarsTokensBefore = await devnet.tokenBalance(liar.account);
  const wrong = await liar.assert(parent.hash, { block: 5, step: 1 });
  say(
    `a dishonest staker has posted assertion ${shortHash(wrong.hash)}, which is wrong from the 6th of its 11 blocks on`,
  );
  devnet.mineEvery(1000);

  chapter('The wrong assertion is met by a rival');
  let worker = await startWorker(devnet.env);
  say(`the worker has started, strategy defensive, with ${formatEther(tokensBefore)} of the stake token`);
  await worker.waitForLog(/found incorrect assertion/);
  say('it logs "found incorrect assertion"');
  await untilMined('newStakeOnNewAssertion');
  const ours = await liar.correctChild(parent.hash);
  say(`we stake on the correct rival, ${shortHash(ours)}`);

  let bisections = 0;
  for (const [level, unit] of LEVELS.entries()) {
    await untilMined('createLayerZeroEdge', level + 1);
    say(`level ${level}: we stake on our history of ${unit}`);
    if (level === 1) {
      await worker.kill();
      say('the worker is KILLED with SIGKILL, mid-challenge');
      while ((await wrong.move()).length > 0);
      say('the dishonest staker moves on, and its timer runs with no worker');
      worker = await startWorker(devnet.env);
      say('the worker is restarted');
    }
    bisections += Math.log2(devnet.parameters.heights[level] ?? 1);
    await until(`the bisection of ${unit}`, async () => {
      const isDone = (await mined('bisectEdge')).length >= bisections;
      while ((await wrong.move((move) => 'path' in move && move.path.length <= level)).length > 0);
      return isDone;
    });
    say(`level ${level}: both sides have bisected down to one of the ${unit}`);
  }
  await untilMined('confirmEdgeByOneStepProof');
  say('our one-step proof is ACCEPTED by the real prover');
  await wrong.move();
  say(`the dishonest staker's is refused: ${wrong.refusedProofs[0]}`);

  chapter('Time does the rest');
  await client.mine({ blocks: periodBlocks });
  await untilMined('refundStake', LEVELS.length);
  say(`${periodBlocks} blocks later: timers are passed up, our edges are confirmed, and their stakes come back`);
  await client.mine({ blocks: graceBlocks });
  await untilMined('withdrawStakerFunds');
  say('after the grace period: our assertion is confirmed, and its stake comes back');

  chapter('Checked on chain');
  const calls = await devnet.ourCalls();
  const lost = liarsTokensBefore - (await devnet.tokenBalance(liar.account));
  verify('our assertion is the latest confirmed', (await devnet.latestConfirmed()) === ours);
  verify(`every stake of ours is back: ${formatEther(tokensBefore)}`, (await devnet.tokenBalance()) === tokensBefore);
  verify(`the dishonest staker is out ${formatEther(lost)}`, lost > 0n && wrong.refusedProofs.length === 1);
  verify(
    `none of our ${calls.length} transactions reverted or was wasted`,
    calls.every(({ succeeded, method }) => succeeded && method !== 'none') &&
      (await mined('bisectEdge')).length === bisections,
  );
}
