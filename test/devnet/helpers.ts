import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

export async function eventually(condition: () => unknown, timeoutMs = 30_000): Promise<void> {
  for (const end = Date.now() + timeoutMs; !(await condition()); await sleep(20)) {
    if (Date.now() > end) throw new Error(`Never came true: ${condition}`);
  }
}

/** Returns a function that notes something to stop when the test ends. */
export function stopAfterEach() {
  const started: { stop: () => unknown }[] = [];
  afterEach(async () => {
    for (const item of started.splice(0).reverse()) await item.stop();
  });
  return <Item extends { stop: () => unknown }>(item: Item): Item => {
    started.push(item);
    return item;
  };
}

/** Runs `expression` in a process that then idles until it is killed, and returns the value it gave. */
export async function runElsewhere(expression: string) {
  const script = `Promise.resolve(${expression}).then((value) => console.log(JSON.stringify(value))); setInterval(() => {}, 1000);`;
  const child = spawn(process.execPath, ['--require', 'tsx/cjs', '-e', script], {
    cwd: join(__dirname, '../..'),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), exited]);
  if (typeof line !== 'string') throw new Error(`The process ended early: ${expression}`);
  async function stop() {
    child.kill('SIGKILL');
    await exited;
  }
  return { value: JSON.parse(line), stop };
}

export function post(url: string, body: unknown, signal?: AbortSignal): Promise<Response> {
  return fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: typeof body === 'string' ? body : JSON.stringify(body),
    signal,
  });
}

export async function rpc(url: string, method: string, params: unknown[] = [], signal?: AbortSignal) {
  const response = await post(url, { jsonrpc: '2.0', id: 1, method, params }, signal);
  return JSON.parse(await response.text());
}
