import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, InvalidArgumentError, Option } from 'commander';
import { type KromaDevnet, startKromaDevnet } from './kroma/devnet';
import { isForeignEnvFile, writeEnvFile } from './kroma/env-file';
import { presets } from './kroma/params';

type Flags = { preset: keyof typeof presets; blockTime: number; write: string; challenger?: true; quiet?: true };

/** The one block that the published contracts can prove. */
const FIRST_WRONG_BLOCK = 21;

/** A person needs longer to read and type than Sepolia's ten minutes. */
const PATIENT_PERIODS = { finalizationPeriod: 3600, creationPeriod: 3000 };

function readFlags(): Flags {
  const seconds = (text: string) => {
    if (Number(text) >= 0.1 && Number(text) <= 3600) return Number(text);
    throw new InvalidArgumentError('Give a number of seconds from 0.1 to 3600.');
  };
  return new Command('npm run devnet --')
    .description('Starts a local Kroma, a prover behind EC2 and Temporal, for a worker and client run by hand.')
    .addOption(new Option('--preset <name>', 'protocol parameters').choices(Object.keys(presets)).default('sepolia'))
    .option('--block-time <seconds>', 'time between L1 blocks', seconds, 2)
    .option('--write <path>', 'the settings file to write', '.env')
    .option('--challenger', 'let the worker challenge wrong outputs unasked')
    .option('--quiet', 'no wrong output and no attack until you ask for one')
    .parse()
    .opts<Flags>();
}

async function submitWrongOutput(devnet: KromaDevnet) {
  const firstWrongBlock = ((await devnet.outputCount()) - 1) * devnet.params.submissionInterval + FIRST_WRONG_BLOCK;
  const liar = devnet.asserter({ account: await devnet.newAccount(), firstWrongBlock, claimsTimeouts: true });
  const { index } = await liar.submit();
  liar.play();
  console.log(`Output ${index} is wrong from block ${firstWrongBlock} on. Challenge it with:`);
  console.log(`  npx tsx src/client.ts start-challenge ${index} --follow\n`);
}

async function newestOwnOutput({ outputs, accounts, chain }: KromaDevnet) {
  // A challenger that won also counts as the submitter, and output 0 cannot be challenged.
  return (await outputs()).findLast(
    ({ index, submitter, root, l2Block }) =>
      index > 0 && submitter === accounts.validator.address && root === chain.outputRoot(l2Block),
  );
}

async function attack(devnet: KromaDevnet) {
  const output = await newestOwnOutput(devnet);
  if (!output) throw new Error('The validator has no output to attack yet.');
  const liar = devnet.challenger({ account: await devnet.newAccount(), firstWrongBlock: output.l2Block - 7 });
  await liar.challenge(output.index);
  liar.play();
  console.log(`${liar.address} has falsely challenged the validator's output ${output.index}.`);
}

async function attackFirstOutput(devnet: KromaDevnet, signal: AbortSignal) {
  while (!(await newestOwnOutput(devnet))) await sleep(1000, undefined, { signal });
  await attack(devnet);
}

async function main() {
  const flags = readFlags();
  if (isForeignEnvFile(flags.write)) {
    throw new Error(`${flags.write} exists and the devnet did not write it. Move it, or pass --write another.env.`);
  }
  const ending = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => ending.abort());
  const report = (error: Error) => ending.signal.aborted || console.error(error.message);

  console.log('Starting the devnet…');
  const devnet = await startKromaDevnet({
    preset: flags.preset,
    params: flags.preset === 'sepolia' ? PATIENT_PERIODS : {},
    mining: { everyMs: flags.blockTime * 1000 },
    l2Blocks: presets[flags.preset].submissionInterval + 2,
    deposit: 100n * presets[flags.preset].bond,
    roles: { challenge: flags.challenger === true, publicRound: true },
    prover: { delayMs: 5000 },
    ec2: { bootMs: 3000, stopMs: 2000, onStateChange: (state) => console.log(`The prover instance is ${state}.`) },
    temporal: { ui: true },
    rewardVault: true,
  });
  const removeEnvFile = writeEnvFile(flags.write, devnet.env);
  await devnet.submitOutput();

  console.log(`
L1           ${devnet.anvil.url} (${devnet.published ? "Kroma's published contracts" : "the devnet's own contracts"})
Rollup node  ${devnet.node.url}
Temporal UI  ${devnet.temporal?.uiUrl}
Settings     ${flags.write}

In another terminal, start the validator:
  npx tsx src/worker.ts${flags.write === '.env' ? '' : ` --env-file ${flags.write}`}
`);
  if (!flags.quiet) {
    await submitWrongOutput(devnet);
    console.log('The first output that the validator submits will be challenged.');
    attackFirstOutput(devnet, ending.signal).catch(report);
  }
  console.log('Type "wrong" for a wrong output or "attack" for a false challenge. Ctrl-C stops the devnet.');

  const input = createInterface({ input: process.stdin }).on('line', (line) => {
    if (line.trim() === 'wrong') submitWrongOutput(devnet).catch(report);
    else if (line.trim() === 'attack') attack(devnet).catch(report);
    else console.log('Type "wrong" or "attack".');
  });
  if (!ending.signal.aborted) await once(ending.signal, 'abort');
  input.close();
  removeEnvFile();
  await devnet.stop();
}

main().catch((error: Error) => {
  console.error(error.message);
  // The devnet's child processes end with this one.
  process.exit(1);
});
