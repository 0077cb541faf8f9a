import { once } from 'node:events';
import { spawnTied } from '../../devnet/child';
import { entryArguments } from '../../devnet/program';
import { productEnvironment } from '../../devnet/worker-process';

interface Place {
  folder: string;
  env?: Record<string, string | undefined>;
  from?: 'build' | 'source';
}

/** Starts the program as a user would. `args` is split at spaces unless it is a list. */
export function launch({ folder, env = {}, from = 'build' }: Place, args: string | string[]) {
  const words = typeof args === 'string' ? args.split(' ').filter(Boolean) : args;
  const child = spawnTied(process.execPath, [...entryArguments('client', from), ...words], {
    cwd: folder,
    env: productEnvironment(env),
  });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const)
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
  const ended = once(child, 'close').then(([code]) => ({ code, ...printed }));
  return { printed, ended, signal: (name: NodeJS.Signals) => child.kill(name) };
}

/** The program in the folder and with the settings of a scene, and some changed. */
export function commandLine(
  scene: () => { folder: string; devnet: { env: Record<string, string> } },
  usual: Place['env'] = {},
) {
  const start = (args: string | string[], env = {}) =>
    launch(
      { folder: scene().folder, env: { ...scene().devnet.env, VALIDATOR_L1_POLL_INTERVAL: '200ms', ...usual, ...env } },
      args,
    );
  const run = (args: string | string[], env = {}) => start(args, env).ended;
  async function json(args: string, env = {}) {
    const result = await run(`${args} --json`, env);
    expect(result).toMatchObject({ code: 0 });
    return JSON.parse(result.stdout);
  }
  return { start, run, json };
}

export const failure = (code: number, message: string | RegExp) => ({
  code,
  stderr: typeof message === 'string' ? expect.stringContaining(message) : expect.stringMatching(message),
});
