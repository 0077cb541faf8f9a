import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { type Findings, memoryOf, now } from '../measure';
import { A_WRONG_BLOCK, BLOCK_MS, inArena } from './arena';
import { fillWithDisputes, PATIENT } from './crowd';
import { ours } from './subjects';

const SAMPLES = 6;
/** The node stops short of output 2, whose submission would be something happening. */
const NO_NEW_OUTPUT = { ...PATIENT, node: { stalledAt: 3000 } };

/** Events of every run, closed ones too, so that continuing as new hides nothing. */
async function countHistoryEvents(address: string): Promise<number> {
  const connection = await Connection.connect({ address });
  const client = new Client({ connection });
  let events = 0;
  for await (const { workflowId, runId } of client.workflow.list()) {
    events += (await client.workflow.getHandle(workflowId, runId).describe()).historyLength;
  }
  await connection.close();
  return events;
}

async function sampleMemory(pid: number, minutes: number): Promise<string> {
  const samples = [memoryOf(pid).rss];
  while (samples.length <= SAMPLES) {
    await sleep((minutes * 60_000) / SAMPLES);
    samples.push(memoryOf(pid).rss);
  }
  return `${samples.join(', ')} MB (peak ${memoryOf(pid).peak})`;
}

/** 50 disputes wait, and nothing happens but blocks. */
export function idleSoak(minutes: number, onSteady: () => void): Promise<Findings> {
  return inArena(ours, NO_NEW_OUTPUT, async (arena) => {
    const { process } = await fillWithDisputes(arena, ours, 50);
    const address = arena.devnet.temporal?.address ?? '';
    await sleep(5000);
    const before = await countHistoryEvents(address);
    onSteady();
    const memory = await sampleMemory(process.pid, minutes);
    const perHour = (((await countHistoryEvents(address)) - before) * 60) / minutes;
    return {
      'History events an hour, idle, 50 waiting': `${Math.round(perHour)}`,
      [`Worker memory over ${minutes} min, 50 waiting`]: memory,
    };
  });
}

/** 500 disputes wait, and every other block brings one more, which is answered, times out and is claimed. */
export function busySoak(minutes: number, onSteady: () => void): Promise<Findings> {
  return inArena(ours, NO_NEW_OUTPUT, async (arena) => {
    const { devnet } = arena;
    const { process } = await fillWithDisputes(arena, ours, 500);
    await devnet.upgrade({ bisectionTimeout: 40 });
    onSteady();
    const endAt = now() + minutes * 60_000;
    const churn = async () => {
      while (now() < endAt - 2 * BLOCK_MS) {
        await devnet.challenger({ firstWrongBlock: A_WRONG_BLOCK, account: await devnet.newAccount() }).challenge(1);
        await sleep(2 * BLOCK_MS);
      }
    };
    const [memory] = await Promise.all([sampleMemory(process.pid, minutes), churn()]);
    const won = (await devnet.events('ChallengerTimedOut')).length;
    return { [`Worker memory over ${minutes} min, 500 waiting`]: `${memory}, while ${won} more were won` };
  });
}
