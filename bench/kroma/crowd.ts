import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../devnet/until';
import { describeMemory, duration, type Findings, now } from '../measure';
import { A_WRONG_BLOCK, type Arena, BLOCK_MS, inArena } from './arena';
import type { Subject } from './subjects';

/** Large enough for 500 answers. */
export const ROOMY = { blockGasLimit: 1_000_000_000n };
const COUNTED_BLOCKS = 3;

/** Many challenges of our output in one block, with 12 s blocks and a 120 s turn. */
export function crowd(subject: Subject, size: number): Promise<Findings> {
  return inArena(subject, { ...ROOMY, mining: 'manual' }, async ({ devnet, launch, blockOf }) => {
    await devnet.submitOutput({ count: 2 });
    const attackers = await devnet.crowd(size, { firstWrongBlock: A_WRONG_BLOCK, silentFromTurn: 3 });
    const { proxy, ready } = await launch();
    await ready();
    await sleep(2000);

    const signed = new Set<unknown>();
    let lastNewAt = 0;
    proxy.observe(({ phase, call, at }) => {
      if (phase !== 'request' || call.method !== 'eth_sendRawTransaction' || signed.has(call.params[0])) return;
      signed.add(call.params[0]);
      lastNewAt = at;
    });
    const heardAt = await blockOf(() => attackers.challenge(1));
    const deadline = (await devnet.now()) + devnet.params.bisectionTimeout;
    let inNextBlock: number | undefined;
    let answered = 0;
    let blocks = 0;
    while (answered < size && (await devnet.now()) <= deadline) {
      await sleep(heardAt + ++blocks * BLOCK_MS - now());
      await devnet.mine();
      answered = (await devnet.events('Bisected')).length;
      inNextBlock ??= answered;
    }
    const allSent = answered === size ? `; all sent in ${duration(lastNewAt - heardAt)}, mined by block ${blocks}` : '';
    return {
      [`${size} challenges in one block`]: `${inNextBlock} in the next block, ${answered} in the turn${allSent}`,
    };
  });
}

/** Has `size` challenges answered, and leaves them waiting on their silent challengers, with 12 s blocks. */
export async function fillWithDisputes({ devnet, launch }: Arena, subject: Subject, size: number) {
  await devnet.submitOutput({ count: 2 });
  const attackers = await devnet.crowd(size, { firstWrongBlock: A_WRONG_BLOCK, silentFromTurn: 3 });
  const validator = await launch(subject.singleMoveEnv);
  await validator.ready();
  await attackers.challenge(1);
  await devnet.setMining({ everyMs: subject.isPeer ? 300 : 2000 });
  await until('every answer', async () => (await devnet.events('Bisected')).length === size, 300_000);
  await sleep(2500);
  await devnet.setMining({ everyMs: BLOCK_MS });
  return validator;
}

export const PATIENT = { ...ROOMY, mining: 'manual', params: { bisectionTimeout: 7200 } } as const;

/** What it costs to wait. */
export function waiting(subject: Subject, size: number): Promise<Findings> {
  return inArena(subject, PATIENT, async (arena) => {
    const { proxy, process } = await fillWithDisputes(arena, subject, size);
    let calls = 0;
    await arena.blockOf(async () => sleep(BLOCK_MS));
    proxy.observe(({ phase }) => {
      if (phase === 'request') calls++;
    });
    await sleep(COUNTED_BLOCKS * BLOCK_MS);
    const server = arena.devnet.temporal?.pid() ?? 0;
    return {
      [`L1 calls per block, ${size} waiting`]: (calls / COUNTED_BLOCKS).toFixed(1),
      [`Worker memory, ${size} waiting`]: describeMemory(process.pid),
      ...(!subject.isPeer && { [`Temporal server memory, ${size} waiting`]: describeMemory(server) }),
    };
  });
}
