import { anvilAccounts } from '../../devnet/anvil';
import { startLiveArbitrum } from '../../devnet/arbitrum/live';
import { commandLine, failure } from '../commands/cli';
import { stage } from '../support/scene';

// There is no strategy, so the worker challenges only when it is asked to.
let scene;
let parent;
let wrong;
const { start, run, json } = commandLine(() => scene);

beforeAll(async () => {
  const devnet = await startLiveArbitrum({
    periodBlocks: 200,
    validators: anvilAccounts.slice(1, 4).map(({ address }) => address),
  });
  scene = await stage({ ...devnet, env: { ...devnet.env, VALIDATOR_STRATEGY: undefined } });
  await devnet.postBatch(3);
  parent = await (await devnet.newStaker()).assert(devnet.genesis);
  wrong = await (await devnet.newStaker()).assert(parent.hash, { block: 1, step: 1 });
});
afterAll(() => scene?.stop());

test('doctor names what a staker lacks, and the worker refuses to start without it', async () => {
  const outsider = { VALIDATOR_PRIVATE_KEY: anvilAccounts[9].privateKey };
  const { code, stdout } = await run('doctor', outsider);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^ok +Contracts +BoLD rollup .* heights 2\^3, 2\^2, 2\^2/m);
  expect(stdout).toMatch(/^ok +Validation server/m);
  expect(stdout).toMatch(/^fail +Allowlist .* cast send 0x\w{40} "executeCall\(address,bytes\)" 0x\w{40} 0xa3ffb772/m);
  expect(stdout).toMatch(/^fail +Stake token +answering one rival takes 1600000000000000000 wei/m);
  expect(stdout).toMatch(/^ok +Verdicts +2 of 2 pending assertions judged/m);

  const worker = scene.startWorker(outsider);
  expect(await worker.exited).toBe(2);
  await worker.waitForLog(/not on the validator allowlist/);
});

test('start-challenge refuses a valid assertion, and follows a wrong one to the win', async () => {
  scene.startWorker();
  expect(await run(`start-challenge ${parent.hash}`)).toMatchObject(failure(1, 'it is valid'));
  expect(await scene.devnet.ourCalls()).toEqual([]);

  const following = start(`start-challenge ${wrong.hash} --follow`);
  await scene.until('our edge', () => following.printed.stdout.includes('Every rival is answered'));
  expect(await json('status')).toMatchObject({
    claims: [{ verdict: 'valid' }, { id: wrong.hash, verdict: 'invalid' }, { verdict: 'valid', ours: true }],
    balances: { bondsAtRisk: '1300000000000000000' },
  });
  expect((await run('challenges')).stdout).toMatch(new RegExp(`^${wrong.hash} +us +\\S+ +their turn`, 'm'));

  await scene.devnet.anvil.client.mine({ blocks: 200 });
  expect(await following.ended).toMatchObject({ code: 0, stdout: expect.stringContaining('Result: won') });
});
