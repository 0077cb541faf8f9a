import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { privateKeyToAddress } from 'viem/accounts';
import { readKeystore } from '../../src/activities/keystore';
import { allCommands } from '../../src/commands/program';
import { failure, launch } from './cli';

const KEY = `0x${'5e'.repeat(32)}`;
const folder = mkdtempSync(join(tmpdir(), 'commands-'));
afterAll(() => rmSync(folder, { recursive: true }));
const run = (args: string, env = {}) => launch({ folder, env }, args).ended;

test('every command is in the manual, and its help has an example that parses', async () => {
  const manual = readFileSync(join(__dirname, '../../docs/commands.md'), 'utf8');
  for (const { name, example } of allCommands) {
    expect(manual).toContain(`\`${name}`);
    const { code, stdout } = await run(`${name} --help`);
    expect([code, stdout]).toEqual([0, expect.stringContaining(`Example:\n  rollup-validator ${name}`)]);
    const help = `${stdout} ${(await rootHelp).stdout}`;
    for (const flag of example.match(/--\S+/g) ?? []) expect(help).toMatch(new RegExp(`\\n  ${flag} `));
  }
});
const rootHelp = run('--help');

test('the client runs from source, and shows its commands when given none', async () => {
  expect(await launch({ folder, from: 'source' }, '').ended).toMatchObject(failure(2, 'start-challenge'));
});

test('with no command the program is the worker', async () => {
  expect(await run('--challenger.enabled --l1-eth-rpc http://127.0.0.1:1')).toMatchObject(
    failure(2, 'a challenger needs'),
  );
});

test.each([
  ['statsu', 'Did you mean status?'],
  ['--l1-eth-rcp x', 'Did you mean --l1-eth-rpc?'],
  ['deposit', "required option '--amount"],
  ['deposit --amount 0.2', 'such as 0.2eth'],
  ['withdraw --amount 0', 'above zero'],
  [`status --privatekey=${KEY}`, "unknown option '--privatekey'"],
  [`deposit --amount ${KEY}`, '[hidden]'],
])('%s is a usage error', async (args, message) => {
  const result = await run(args);
  expect(result).toMatchObject(failure(2, message));
  expect(result.stderr).not.toContain(KEY.slice(2));
});

test('mistakes in the settings are listed, also as JSON', async () => {
  const result = await run('unbond --json', { VALIDATOR_PRIVATE_KEY: KEY.slice(0, -1) });
  expect(result).toMatchObject(failure(2, 'The settings have 3 mistakes'));
  expect(JSON.parse(result.stdout).mistakes).toHaveLength(3);
});

test('wallet create writes a keystore that opens, and never overwrites it', async () => {
  expect(await run('wallet create')).toMatchObject(failure(2, 'VALIDATOR_KEYSTORE_PASSWORD'));
  writeFileSync(join(folder, 'password.txt'), 'correct horse\r\n');
  const create = 'wallet create keys/new.json --keystore-password-file password.txt --json';
  const { address, path } = JSON.parse((await run(create)).stdout);
  const written = readFileSync(path, 'utf8');
  expect(await run(create)).toMatchObject(failure(1, 'never overwritten'));
  expect(readFileSync(path, 'utf8')).toBe(written);
  expect(privateKeyToAddress(await readKeystore({ path, password: 'correct horse' }))).toBe(address);
});
