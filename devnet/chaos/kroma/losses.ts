import type { Address } from 'viem';
import type { Stage } from '../../kroma/stage';
import type { Losses } from '../scenario';
import type { Dispute } from './disputes';

type GameEvent = { args: { outputIndex: bigint; challenger: Address } };

/** Reads the contracts' events once every deadline has passed, so that a move not made is a move missed. */
export async function readLosses(
  { reads, deployment }: Stage,
  { account, disputes, lastOutput }: { account: Address; disputes: Dispute[]; lastOutput: number },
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
  const lastTurn = deployment.params.segmentsLengths.length;

  for (let index = outputs.length; index <= lastOutput; index++) {
    losses.missedDeadlines.push(`output ${index} was never submitted`);
  }
  for (const { index, challenger, side } of disputes) {
    const count = (events: GameEvent[]) =>
      events.filter(({ args }) => Number(args.outputIndex) === index && args.challenger === challenger).length;
    const turn = count(created) + count(bisected);
    const name = `output ${index}, challenged by ${challenger}`;
    if (side === 'challenger') {
      if (turn % 2 === 1) losses.missedDeadlines.push(`${name}: no answer to turn ${turn}`);
      else if (count(timedOut) === 0) losses.unfinished.push(`${name}: the challenger's bond was not claimed`);
    } else if (count(proven) === 0 || count(timedOut) > 0) {
      const move = turn === 0 ? 'challenge' : turn % 2 === 0 && turn < lastTurn ? `turn ${turn + 1}` : 'proof';
      losses.missedDeadlines.push(`${name}: no ${move} in time`);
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
    if (args.challenger === account && (!isOurs(args.outputIndex) || forfeited.delete(args.outputIndex))) {
      losses.bondsLost.push(`the bond of our challenge of output ${args.outputIndex}`);
    }
  }
  for (const { index, submitter } of outputs) {
    const isReleased = unbonded.some(({ args }) => Number(args.outputIndex) === index);
    if (submitter === account && !isReleased) losses.unfinished.push(`the bond of output ${index} was not collected`);
  }
  return losses;
}
