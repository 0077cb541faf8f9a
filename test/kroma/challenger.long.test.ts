import { before, startFaultProxy } from '../../devnet/fault-proxy';
import { onAnyL1, startGameScene, useScenes } from '../support/scene';

const startScene = useScenes(startGameScene);
const challengerOnly = { roles: { submit: false }, trusted: 'asserter' };

const phaseOf = async (workflow) => (await workflow.query('progress')).phase;

test('proves two wrong outputs in a row on one instance, stops it, and collects at finalization', async () => {
  const scene = await startScene({ ...challengerOnly, ec2: true, prover: { delayMs: Infinity } });
  const { devnet } = scene;
  const { validator } = devnet.accounts;
  const deposit = await devnet.depositOf(validator.address);
  await devnet.submitOutput();
  const liar = devnet.asserter({ firstWrongBlock: 37 });
  await liar.submit();
  await liar.submit();
  liar.play();
  scene.startWorker({ PROVER_IDLE_TIMEOUT: '3s' });

  await scene.until('the last bisection', async () => (await devnet.events('ReadyToProve')).length === 1);
  await liar.stop();
  devnet.prover.set({ delayMs: 0 });
  await scene.until('output 1 to be deleted', async () => (await devnet.output(1)).deleted);
  await scene.until('the challenge of output 2', async () => (await devnet.challenge(2, validator.address)).turn > 0);
  await devnet.warp(devnet.params.bisectionTimeout + 1);
  await scene.until('output 2 to be deleted', async () => (await devnet.output(2)).deleted);
  await scene.until('the instance to stop', () => devnet.ec2.state() === 'stopped');
  expect(devnet.prover.requests.map(({ blockNumber }) => blockNumber)).toEqual([37, 61]);

  const workflow = await scene.workflow('challenge/1/');
  expect(await phaseOf(workflow)).toBe('collecting');
  await devnet.warp(devnet.params.finalizationPeriod);
  expect(await workflow.result()).toMatchObject({ outcome: 'won' });
  await (await scene.workflow('challenge/2/')).result();
  // Each output's bond, less the tax on each of ours.
  expect(await devnet.depositOf(validator.address)).toBe(deposit + (2n * devnet.params.bond * 8n) / 10n);
});

test('cancels and takes its bond back when a rival deletes the output during its proof', async () => {
  const scene = await startScene({
    ...challengerOnly,
    ec2: { bootMs: 100, stopMs: 100 },
    prover: { delayMs: 600_000 },
    l2Blocks: 62,
    ...onAnyL1,
  });
  const { devnet } = scene;
  const deposit = await devnet.depositOf(devnet.accounts.validator.address);
  await devnet.submitOutput();
  const liar = devnet.asserter({ firstWrongBlock: 60 });
  await liar.submit();
  liar.play();
  scene.startWorker();
  await scene.until('the proof to begin', () => devnet.prover.requests.length === 1);

  const rival = devnet.rival();
  await rival.challenge(1);
  rival.play();
  expect(await (await scene.workflow('challenge/1/')).result()).toMatchObject({ outcome: 'cancelled' });
  await scene.until('the instance to stop', () => devnet.ec2.state() === 'stopped');
  expect(await devnet.depositOf(devnet.accounts.validator.address)).toBe(deposit);
  expect(devnet.prover.requests).toMatchObject([{ blockNumber: 60, state: 'aborted' }]);
});

/** Ends once our challenge of output 1 waits for the node's answer about one of its blocks, with no task held. */
async function holdBlockCheck() {
  const scene = await startScene({ ...challengerOnly, checkout: false, prover: { delayMs: Infinity } });
  const { devnet } = scene;
  await devnet.submitOutput();
  await devnet.asserter({ firstWrongBlock: 37 }).submit();
  const node = scene.own(await startFaultProxy(devnet.env.VALIDATOR_ROLLUP_RPC));
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  node.on(
    ({ method, params }) => method === 'kroma_outputWithProofAtBlock' && Number(params[0]) === 30,
    before(() => released),
  );
  scene.startWorker({ VALIDATOR_ROLLUP_RPC: node.url, VALIDATOR_NETWORK_TIMEOUT: '2m' });

  const workflow = await scene.workflow('challenge/1/');
  await scene.until('the check to wait outside a workflow task', async () => {
    const { pendingWorkflowTask, pendingActivities } = (await workflow.describe()).raw;
    return !pendingWorkflowTask && pendingActivities.some(({ lastHeartbeatTime }) => lastHeartbeatTime);
  });
  const turn = async () => (await devnet.challenge(1, devnet.accounts.validator.address)).turn;
  return { scene, workflow, turn, release };
}

test('a challenge that waits for the check of its blocks holds no workflow task, so it delays no other move', async () => {
  const { scene, turn, release } = await holdBlockCheck();
  expect(await turn()).toBe(0);
  release();
  await scene.until('the challenge', async () => (await turn()) === 1);
});

test('a challenge stops waiting for the check of its blocks when it is no longer to be opened', async () => {
  const { scene, workflow, turn } = await holdBlockCheck();
  await (await scene.workflow('validator@')).executeUpdate('setPaused', { args: [true] });
  await scene.until('it to be held', async () => (await workflow.query('progress')).phase === 'held');
  const { events } = await workflow.fetchHistory();
  expect(events.filter((event) => event.activityTaskCancelRequestedEventAttributes)).toHaveLength(1);
  expect(await turn()).toBe(0);
});
