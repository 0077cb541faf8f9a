import { encodeFunctionData, type Hex } from 'viem';
import { abis } from './abi';
import { faultProof } from './fault-proof';
import type { Challenge } from './reads';
import type { Stage } from './stage';

export type Script = {
  /** The player's roots are wrong from this block on. Without it they are right. */
  firstWrongBlock?: number;
  /** Makes no move with this number or a later one. The challenge is move 1, the asserter's first answer move 2. */
  silentFromTurn?: number;
  /** Sends a proof whenever the contract would take one. By default only a player with right roots does. */
  proves?: boolean;
  /** As asserter, takes the bond of a challenger that timed out. */
  claimsTimeouts?: boolean;
};

export type Move = { kind: 'bisect' | 'prove' | 'cancel' | 'claim-timeout'; data: Hex };

export type Seat = { side: 'asserter' | 'challenger'; script: Script; rootAt: (block: number) => Hex };

export function evenlySpacedRoots(rootAt: Seat['rootAt'], start: number, size: number, length: number): Hex[] {
  return Array.from({ length }, (_, entry) => rootAt(start + (entry * size) / (length - 1)));
}

/** A scripted player's move in an open challenge. Written apart from the validator's rules, which it tests. */
export function chooseMove(stage: Stage, seat: Seat, challenge: Challenge, outputDeleted: boolean): Move | undefined {
  const { side, script } = seat;
  const { status, challenger } = challenge;
  const index = BigInt(challenge.index);
  const abi = abis.colosseum;
  if (challenge.turn + 1 >= (script.silentFromTurn ?? Infinity)) return undefined;

  if (status === 'challenger-timed-out') {
    if (side !== 'asserter' || !script.claimsTimeouts) return undefined;
    const data = encodeFunctionData({ abi, functionName: 'challengerTimeout', args: [index, challenger] });
    return { kind: 'claim-timeout', data };
  }
  if (outputDeleted) {
    if (side !== 'challenger') return undefined;
    return { kind: 'cancel', data: encodeFunctionData({ abi, functionName: 'cancelChallenge', args: [index] }) };
  }
  if (status === `${side}-turn`) return bisect(stage, seat, challenge);
  const provable = status === 'ready-to-prove' || status === 'asserter-timed-out';
  const proves = script.proves ?? script.firstWrongBlock === undefined;
  return side === 'challenger' && provable && proves ? prove(stage, challenge) : undefined;
}

function bisect({ deployment }: Stage, { rootAt }: Seat, challenge: Challenge): Move | undefined {
  const { index, challenger, segments, segStart, segSize, turn } = challenge;
  const stride = segSize / (segments.length - 1);
  // Entry 0 counts as agreed even if it is not, which keeps a liar's move legal after two wrong outputs in a row.
  const pos = segments.slice(1).findIndex((root, entry) => root !== rootAt(segStart + (entry + 1) * stride));
  const agreed = segments[pos];
  const length = deployment.params.segmentsLengths[turn];
  if (!agreed || !length) return undefined;
  const roots = evenlySpacedRoots(rootAt, segStart + pos * stride, stride, length).with(0, agreed);
  const args = [BigInt(index), challenger, BigInt(pos), roots] as const;
  return { kind: 'bisect', data: encodeFunctionData({ abi: abis.colosseum, functionName: 'bisect', args }) };
}

function prove({ chain, canProve }: Stage, { index, segments, segStart, segSize }: Challenge): Move | undefined {
  const stride = segSize / (segments.length - 1);
  const isRight = (entry: number) => segments[entry] === chain.outputRoot(segStart + entry * stride);
  const blockAfter = (entry: number) => segStart + entry * stride + 1;
  const pos = segments
    .slice(0, -1)
    .findLastIndex((_, entry) => isRight(entry) && (stride > 1 || !isRight(entry + 1)) && canProve(blockAfter(entry)));
  if (pos < 0) return undefined;
  const args = [BigInt(index), BigInt(pos), ...faultProof(chain, blockAfter(pos))] as const;
  return { kind: 'prove', data: encodeFunctionData({ abi: abis.colosseum, functionName: 'proveFault', args }) };
}
