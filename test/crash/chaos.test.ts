import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { encodeFunctionData } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import { startKromaScenario } from '../../devnet/chaos/kroma/scenario';
import { audit, hasPassed } from '../../devnet/chaos/report';
import { FAULT_KINDS } from '../../devnet/chaos/strikes';
import { PATIENCE_MS } from './crash-scene';

jest.setTimeout(2 * PATIENCE_MS);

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
  for (const kind of FAULT_KINDS) expect([kind, figure(output, kind) > 0]).toEqual([kind, true]);
});

test('each figure of the audit counts what a bad validator does', async () => {
  const scenario = await startKromaScenario({ seed: 1, disputes: 2 });
  try {
    const { devnet, account } = scenario;
    const { client, accounts, abis, addresses } = devnet;
    const { l2Block, root } = await devnet.submitOutput();
    const args = [root, BigInt(l2Block), `0x${'0'.repeat(64)}`, 0n];
    const data = encodeFunctionData({ abi: abis.oracle, functionName: 'submitL2Output', args });
    await devnet.stage.l1.attempt([{ from: accounts.validator, to: addresses.oracle, data }]);

    // It never answers, so the false challenger proves against its right output.
    const playUntil = async (event) => {
      while ((await devnet.events(event)).length === 0) await scenario.advance().then(() => devnet.mine());
    };
    await playUntil('ChallengeCreated');
    await devnet.warp(devnet.params.bisectionTimeout + 1);
    await playUntil('Proven');

    const nonce = await client.getTransactionCount({ address: account });
    await client.sendTransaction({
      account: privateKeyToAccount(accounts.validator.privateKey),
      to: account,
      nonce: nonce + 1,
    });
    devnet.ec2.startInstance();

    const result = await audit(scenario);
    expect(result.figures).toEqual({
      'missed deadlines': [
        expect.stringMatching(/output 1,.*no challenge/),
        expect.stringMatching(/output 3,.*turn 1/),
      ],
      'bonds lost': ['the bond of output 3'],
      'duplicate transactions': [`nonce ${nonce - 1} repeats submitL2Output of block 180`],
      'nonce gaps': [`nonce ${nonce} holds up nonce ${nonce + 1}`],
      'instances left running': [expect.stringContaining(devnet.ec2.instanceId)],
    });
    expect(hasPassed(result)).toBe(false);
  } finally {
    await scenario.stop();
  }
});
