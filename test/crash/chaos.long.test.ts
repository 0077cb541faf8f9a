import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { encodeFunctionData } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { audit, hasPassed } from '../../devnet/chaos/report';
import { FAULT_KINDS } from '../../devnet/chaos/strikes';
import { startKromaScenario } from '../../devnet/kroma/chaos/scenario';
import { depositCall } from '../../devnet/kroma/outputs';
import { until } from '../../devnet/until';

jest.setTimeout(800_000);

const START_TIMER = 3;

function chaos(...flags) {
  const args = ['--import', 'tsx', 'devnet/chaos/main.ts', ...flags];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: join(__dirname, '..', '..') }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    );
  });
}

const figure = (output, label) => Number(new RegExp(`^  ${label} +(\\d+)`, 'm').exec(output)?.[1]);

test('a short chaos run is struck by every kind of fault, and loses nothing', async () => {
  const { code, output } = await chaos('--seed', '1', '--disputes', '4', '--turn', '600', '--patience', '600');
  expect({ code, output }).toEqual({ code: 0, output: expect.stringContaining('Passed') });
  // A healthy validator may never ask for anything old enough to be pruned.
  const expected = [...FAULT_KINDS.filter((kind) => kind !== 'pruned reads'), 'commands run', 'histories replayed'];
  expect(expected.filter((label) => !(figure(output, label) > 0))).toEqual([]);
});

/** Plays a worker whose sender begins with a timer, which ours never does. */
async function recordForeignHistory(address) {
  const connection = await Connection.connect({ address });
  const { workflow, workflowService } = new Client({ connection });
  await workflow.start('sender', { workflowId: 'foreign', taskQueue: 'foreign' });
  const namespace = 'default';
  const { taskToken } = await connection.withDeadline(Date.now() + 60_000, () =>
    workflowService.pollWorkflowTaskQueue({ namespace, taskQueue: { name: 'foreign' } }),
  );
  const timer = { timerId: '1', startToFireTimeout: { seconds: 3600 } };
  const commands = [{ commandType: START_TIMER, startTimerCommandAttributes: timer }];
  await workflowService.respondWorkflowTaskCompleted({ namespace, taskToken, commands });
  await until('the workflow to be listed', async () => (await workflow.count()).count > 0);
  await connection.close();
}

test('each figure of the audit counts what a bad validator does', async () => {
  const scenario = await startKromaScenario({ seed: 1, disputes: 2 });
  try {
    const { devnet, account } = scenario;
    const { client, accounts, abis, addresses } = devnet;
    const { l2Block, root } = await devnet.submitOutput();
    const args = [root, BigInt(l2Block), `0x${'0'.repeat(64)}`, 0n];
    const data = encodeFunctionData({ abi: abis.oracle, functionName: 'submitL2Output', args });
    await devnet.stage.l1.attempt([{ from: accounts.validator, to: addresses.oracle, data }]);

    await devnet.send([1n, 1n, 2n, 3n].map((wei) => depositCall(devnet.stage, accounts.validator, wei)));

    // It never answers, so the false challenger proves against its right output.
    const playUntil = async (event) => {
      while ((await devnet.events(event)).length === 0) await scenario.advance().then(() => devnet.mine());
    };
    await playUntil('ChallengeCreated');
    const challengedAt = await devnet.now();
    await devnet.warp(devnet.params.bisectionTimeout + 1);
    await playUntil('Proven');

    const nonce = await client.getTransactionCount({ address: account });
    await client.sendTransaction({
      account: privateKeyToAccount(accounts.validator.privateKey),
      to: account,
      nonce: nonce + 1,
    });
    devnet.ec2.startInstance();

    await recordForeignHistory(scenario.temporal.address);

    const warnedAt = await devnet.now();
    await devnet.warp(devnet.params.creationPeriod);

    const result = await audit(scenario, {
      // Only the first warns, and it comes after the defence's turn but within the time to challenge.
      alerts: [
        { kind: 'l1-trouble', severity: 'critical', at: warnedAt },
        { kind: 'challenged', severity: 'critical', at: challengedAt },
        { kind: 'low-gas', severity: 'warning', at: challengedAt },
      ],
      transfers: [
        { move: 'deposit 1', said: 'nothing certain' },
        { move: 'deposit 2', said: 'not done' },
        { move: 'deposit 3', said: 'done' },
        { move: 'withdraw 4', said: 'done' },
        { move: 'withdraw 5', said: 'nothing certain' },
      ],
      undoneAfterConfirmation: [],
      crashes: [],
    });
    expect(result.figures).toEqual({
      'missed deadlines': [
        expect.stringMatching(/output 1,.*no challenge/),
        expect.stringMatching(/output 3,.*turn 1/),
      ],
      'misses with no warning': [expect.stringMatching(/output 3,.*turn 1/)],
      'bonds lost': ['the bond of output 3'],
      'duplicate transactions': [
        `nonce ${nonce - 5} repeats submitL2Output of block 180`,
        `nonce ${nonce - 3} repeats deposit 1`,
      ],
      'misreported commands': [
        expect.stringMatching(/withdraw 4 .* not on the chain/),
        expect.stringMatching(/deposit 2 .* is on the chain/),
      ],
      'nonce gaps': [`nonce ${nonce} holds up nonce ${nonce + 1}`],
      'instances left running': [expect.stringContaining(devnet.ec2.instanceId)],
      'replay failures': [expect.stringMatching(/^foreign.*nondetermin/is)],
    });
    expect(hasPassed(result)).toBe(false);
  } finally {
    await scenario.stop();
  }
});

test('a game that is still open when the run ends is unfinished, and lost only once its deadline has passed', async () => {
  const scenario = await startKromaScenario({ seed: 1, disputes: 1 });
  try {
    const { devnet } = scenario;
    await devnet.submitOutput();
    await devnet.challenger({ account: devnet.accounts.validator }).challenge(1);
    expect(await scenario.losses()).toEqual({
      missedDeadlines: [],
      bondsLost: [],
      unfinished: expect.arrayContaining([expect.stringMatching(/^output 1,.*still open/)]),
    });

    await devnet.warp(devnet.params.bisectionTimeout + devnet.params.provingTimeout + 1);
    expect(await scenario.losses()).toMatchObject({
      missedDeadlines: [{ what: expect.stringMatching(/^output 1,.*no proof/) }],
      bondsLost: ['the bond of our challenge of output 1'],
    });
  } finally {
    await scenario.stop();
  }
});
