import type { Address } from 'viem';
import type { Losses } from '../../chaos/scenario';
import type { Stage } from '../stage';
import type { Dispute } from './disputes';

type GameEvent = { args: { outputIndex: bigint; challenger: Address; timestamp: bigint } };

type Run = { account: Address; disputes: Dispute[]; lastOutput: number; endedAt: number };

/** Reads the contracts' events. A game whose deadline lay beyond the run's end is unfinished, and not lost. */
export async function readLosses(
  { reads, deployment }: Stage,
  { account, disputes, lastOutput, endedAt }: Run,
): Promise<Losses> {
  const losses: Losses = { missedDeadlines: [], bondsLost: [], unfinished: [] };
  const outputs = await reads.outputs();
  const [created, bisected, proven, timedOut, bonded, unbonded] = await Promise.all([
    reads.events('ChallengeCreated'),
    reads.events('Bisected'),
    reads.events('Proven'),
    reads.events('ChallengerTimedOut'),
    reads.events('Bonded'),
    reads.events('Unbonded'),
  ]);
  const { segmentsLengths, creationPeriod, bisectionTimeout, provingTimeout } = deployment.params;
  const lastTurn = segmentsLengths.length;
  const stillChallenged = new Set<number>();

  for (let index = outputs.length; index <= lastOutput; index++) {
    const [dueFrom, deadline] = [outputs.at(-1)?.timestamp ?? 0, Number.POSITIVE_INFINITY];
    losses.missedDeadlines.push({ what: `output ${index} was never submitted`, dueFrom, deadline });
  }
  for (const { index, challenger, side } of disputes) {
    const inGame = (events: GameEvent[]) =>
      events.filter(({ args }) => Number(args.outputIndex) === index && args.challenger === challenger);
    const count = (events: GameEvent[]) => inGame(events).length;
    const moves = inGame([...created, ...bisected]);
    const turn = moves.length;
    const since = Number(moves.at(-1)?.args.timestamp ?? outputs[index]?.timestamp);
    const name = `output ${index}, challenged by ${challenger}`;
    const lacks = (move: string, seconds: number) => {
      const deadline = since + seconds;
      if (deadline < endedAt || count(timedOut) > 0) {
        losses.missedDeadlines.push({ what: `${name}: no ${move} in time`, dueFrom: since, deadline });
        return;
      }
      losses.unfinished.push(`${name}: still open, with ${deadline - endedAt} s left for our ${move}`);
      if (side === 'asserter') stillChallenged.add(index);
    };
    if (side === 'challenger') {
      if (turn % 2 === 1) lacks(`answer to turn ${turn}`, bisectionTimeout);
      else if (count(timedOut) === 0) losses.unfinished.push(`${name}: the challenger's bond was not claimed`);
    } else if (count(proven) === 0 || count(timedOut) > 0) {
      if (turn === 0) lacks('challenge', creationPeriod);
      else if (turn === lastTurn) lacks('proof', provingTimeout);
      else if (turn % 2 === 0) lacks(`turn ${turn + 1}`, bisectionTimeout);
      else lacks('proof against a silent asserter', bisectionTimeout + provingTimeout);
    }
  }

  // A bond goes to whoever is its output's submitter at the end, which a proof makes the challenger.
  const isOurs = (index: bigint) => outputs[Number(index)]?.submitter === account;
  for (const { args } of bonded) {
    if (args.submitter === account && !isOurs(args.outputIndex)) {
      losses.bondsLost.push(`the bond of output ${args.outputIndex}`);
    }
  }
  const forfeited = new Set(timedOut.flatMap(({ args }) => (args.challenger === account ? [args.outputIndex] : [])));
  for (const { args } of created) {
    if (args.challenger !== account || stillChallenged.has(Number(args.outputIndex))) continue;
    if (!isOurs(args.outputIndex) || forfeited.delete(args.outputIndex)) {
      losses.bondsLost.push(`the bond of our challenge of output ${args.outputIndex}`);
    }
  }
  for (const { index, submitter } of outputs) {
    const isReleased = unbonded.some(({ args }) => Number(args.outputIndex) === index);
    if (submitter === account && !isReleased) losses.unfinished.push(`the bond of output ${index} was not collected`);
  }
  return losses;
}
