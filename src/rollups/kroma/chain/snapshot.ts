import type { Address } from 'viem';
import type { Reader } from '../../../chain/l1/reader';
import { challengerTimeoutAt } from '../rules/challenge';
import { challengeItem, type ParsedItem } from '../rules/items';
import type { ChainState, Challenge, Output } from '../rules/model';
import { type KromaContracts, readGame, readNext, readOutput, readParameters } from './contracts';
import type { LogHints, LogIndex } from './log-index';

export interface SnapshotSources {
  at: Reader;
  contracts: KromaContracts;
  logs: LogIndex;
  account: Address | undefined;
  running: ParsedItem[];
  previous: ChainState | undefined;
  hints: LogHints;
  /** Nothing read before can be relied on. */
  rewound: boolean;
}

/**
 * Logs can be missing, so a few of the items that no log points at are read as well, in rotation. With the parameters
 * they fill one call, however many there are.
 */
export const ROTATION = { ownChallenges: 8, otherChallenges: 2, outputs: 4 };
const OUTPUTS_PER_PAGE = 256;
/** More than one `unbond` releases on Kroma's networks. */
const BONDS_PER_PAGE = 16;

function inRotation<T>(items: T[], count: number, blockNumber: number): T[] {
  if (items.length <= count) return items;
  const start = (blockNumber * count) % items.length;
  return [...items.slice(start), ...items].slice(0, count);
}

/** What may have changed since the previous snapshot: by a log, by the clock, or unnoticed. */
function chooseReads({ at, previous, hints, rewound, running, account }: SnapshotSources): LogHints {
  const outputs = new Set(hints.outputs);
  const challenges = new Map(hints.challenges);
  const add = ({ outputIndex, challenger }: Pick<Challenge, 'outputIndex' | 'challenger'>) =>
    challenges.set(challengeItem(outputIndex, challenger), { outputIndex, challenger });

  for (const item of running) {
    if (!previous?.outputs.has(item.outputIndex)) outputs.add(item.outputIndex);
    if (item.kind === 'challenge' && !previous?.challenges.has(challengeItem(item.outputIndex, item.challenger)))
      add(item);
  }
  if (previous) {
    const { number, timestamp } = at.head;
    const known = [...previous.challenges.values()];
    const isOurs = ({ challenger, game }: Challenge) => challenger === account || game?.asserter === account;
    const hasPassed = (deadline: number) => previous.now <= deadline && deadline < timestamp;
    const hasTimedOut = ({ game }: Challenge) =>
      game && (hasPassed(game.timeoutAt) || hasPassed(challengerTimeoutAt(game, previous.parameters.provingTimeout)));
    const live = known.filter(({ game }) => game);
    for (const challenge of rewound ? known : known.filter(hasTimedOut)) add(challenge);
    for (const challenge of inRotation(live.filter(isOurs), ROTATION.ownChallenges, number)) add(challenge);
    for (const challenge of inRotation(
      live.filter((c) => !isOurs(c)),
      ROTATION.otherChallenges,
      number,
    ))
      add(challenge);

    const held = [...previous.outputs.values()];
    const oldest = held.find(({ bond }) => bond);
    const due = oldest?.bond && oldest.bond.expiresAt <= timestamp ? [oldest] : [];
    for (const { index } of rewound ? held : [...due, ...inRotation(held, ROTATION.outputs, number)])
      outputs.add(index);
  }
  // A challenge's next step rests on its output too, and both must be of one block.
  for (const { outputIndex } of challenges.values()) outputs.add(outputIndex);
  return { outputs, challenges };
}

/** Reads what may have changed, and returns the new state whole: a failure leaves the previous one untouched. */
export async function readSnapshot(
  sources: SnapshotSources,
): Promise<Omit<ChainState, 'council' | 'gasBalance' | 'caughtUp'>> {
  const { at, contracts, logs, account, previous } = sources;
  const outputs = new Map(previous?.outputs);
  const challenges = new Map(previous?.challenges);
  const longestSegments = Math.max(...(previous?.parameters.segmentsLengths ?? [10]));
  const freshOutputs = new Set<number>();
  const freshChallenges = new Set<string>();

  async function refreshChallenge(pair: Pick<Challenge, 'outputIndex' | 'challenger'>): Promise<void> {
    const item = challengeItem(pair.outputIndex, pair.challenger);
    if (freshChallenges.has(item)) return;
    freshChallenges.add(item);
    const game = await readGame(at, contracts, pair, longestSegments);
    const lastGame = game ?? challenges.get(item)?.lastGame ?? null;
    challenges.set(item, {
      outputIndex: pair.outputIndex,
      challenger: pair.challenger,
      game,
      lastGame,
      events: logs.eventsOf(item),
    });
  }

  // Our own game on an output is looked up rather than left to logs, so that we never open a second.
  async function refreshOutput(index: number): Promise<void> {
    if (freshOutputs.has(index)) return;
    freshOutputs.add(index);
    const ownStatus = account && at.read(contracts.colosseum, 'getStatus', [BigInt(index), account]);
    const [output, status] = await Promise.all([readOutput(at, contracts, index), ownStatus]);
    if (output) outputs.set(index, output);
    else outputs.delete(index);
    if (account && status) await refreshChallenge({ outputIndex: index, challenger: account });
  }

  const refreshRange = (from: number, to: number) =>
    Promise.all(Array.from({ length: Math.max(0, to - from) }, (_, i) => refreshOutput(from + i)));

  const reads = chooseReads(sources);
  const [parameters, next, deposit] = await Promise.all([
    readParameters(at, contracts, previous?.parameters.segmentsLengths.length),
    readNext(at, contracts),
    account ? at.read(contracts.pool, 'balanceOf', [account]) : null,
    ...[...reads.challenges.values()].map(refreshChallenge),
    ...[...reads.outputs].map(refreshOutput),
  ]);

  if (previous && !sources.rewound) await refreshRange(previous.next.index, next.index);
  else {
    // Bonds are released in order, so the walk back ends at the first output without one.
    for (let [end, size] = [next.index, 16]; end > 0; [end, size] = [end - size, OUTPUTS_PER_PAGE]) {
      const start = Math.max(0, end - size);
      await refreshRange(start, end);
      if (!outputs.get(start)?.bond) break;
    }
  }
  // An `unbond` whose logs are missing has released more than the oldest bond, and a stale one would ask for another.
  for (const { index, bond } of previous?.outputs.values() ?? []) {
    if (!bond || bond.expiresAt > at.head.timestamp) continue;
    if (!freshOutputs.has(index)) await refreshRange(index, Math.min(index + BONDS_PER_PAGE, next.index));
    if (outputs.get(index)?.bond) break;
  }
  if (previous && previous.parameters.provingTimeout !== parameters.provingTimeout) {
    await Promise.all([...previous.challenges.values()].map(refreshChallenge));
  }

  const concerned = new Set([
    ...sources.running.map(({ outputIndex }) => outputIndex),
    ...[...challenges.values()].filter(({ game }) => game).map(({ outputIndex }) => outputIndex),
  ]);
  // The output before the oldest bonded one is what a challenge of that one starts from.
  const isNeeded = ({ index, bond }: Output) =>
    index < next.index && (bond || index === next.index - 1 || outputs.get(index + 1)?.bond || concerned.has(index));
  const kept = new Map([...outputs].filter(([, output]) => isNeeded(output)).sort(([a], [b]) => a - b));
  for (const [item, { outputIndex }] of challenges) {
    if (kept.has(outputIndex) || concerned.has(outputIndex)) continue;
    challenges.delete(item);
    logs.forget(item);
  }
  return { now: at.head.timestamp, parameters, next, deposit, outputs: kept, challenges };
}
