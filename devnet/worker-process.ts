import { createInterface } from 'node:readline';
import type { Status } from '../src/rules/status';
import { spawnTied } from './child';
import { entryArguments } from './program';
import { until } from './until';

export type LogLine = { level: string; msg: string } & Record<string, unknown>;

export interface WorkerOptions {
  env: Record<string, string | undefined>;
  /** The working folder, which also holds the data folder. */
  folder: string;
  /** `build` by default. */
  from?: 'build' | 'source';
  /** A whole command line, in place of `from`. */
  command?: [program: string, ...args: string[]];
  onLog?(line: LogLine): void;
}

export type WorkerProcess = ReturnType<typeof startWorker>;

/** The environment of a product process: the given settings, and nothing of the caller's own but its `PATH`. */
export function productEnvironment(env: WorkerOptions['env']): NodeJS.ProcessEnv {
  return {
    PATH: process.env.PATH,
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ACCESS_KEY_ID: 'devnet',
    AWS_SECRET_ACCESS_KEY: 'devnet-secret',
    VALIDATOR_METRICS_PORT: '0',
    TEMPORAL_EMBEDDED_PORT: '0',
    TEMPORAL_EMBEDDED_UI_PORT: '0',
    ...env,
  };
}

/** Runs the real worker as a process of its own, to be watched through its log and its status API. */
export function startWorker({ env, folder, from = 'build', command, onLog }: WorkerOptions) {
  const [program, ...args] = command ?? [process.execPath, ...entryArguments('worker', from)];
  const child = spawnTied(program, args, {
    cwd: folder,
    env: productEnvironment({ VALIDATOR_LOG_FORMAT: 'json', ...env }),
  });
  const exited = new Promise<number | null>((resolve) => child.once('exit', resolve));
  const lines: string[] = [];
  const logs: LogLine[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (text) => {
      const line: LogLine = text.startsWith('{"') ? JSON.parse(text) : { level: 'raw', msg: text };
      lines.push(text);
      logs.push(line);
      onLog?.(line);
    });
  }
  const output = () => lines.join('\n');

  async function waitForLog(pattern: RegExp, timeoutMs?: number): Promise<LogLine> {
    const find = () => logs.find((_, i) => pattern.test(lines[i] ?? ''));
    const hasEnded = () => child.exitCode !== null && child.stdout.readableEnded;
    await until(`${pattern} in the log`, () => find() ?? hasEnded(), timeoutMs).catch(() => undefined);
    const found = find();
    if (!found) throw new Error(`The worker did not log ${pattern}:\n${output()}`);
    return found;
  }

  const started = () => waitForLog(/validator started/);
  const url = async () => String((await waitForLog(/"statusPage"/)).statusPage).replace(/\/$/, '');

  async function end(signal: NodeJS.Signals): Promise<number | null> {
    child.kill(signal);
    return exited;
  }

  return {
    pid: child.pid ?? 0,
    logs,
    output,
    exited,
    waitForLog,
    started,
    /** Of the status page, metrics and health routes. */
    url,
    status: async () => (await (await fetch(`${await url()}/api/status`)).json()) as Status,
    kill: () => end('SIGKILL'),
    terminate: () => end('SIGTERM'),
    signal: (signal: NodeJS.Signals) => void child.kill(signal),
  };
}
