import { toJsonArgs } from '../chain/call-table';
import type { Judge } from '../rollups/kroma/node/judge';
import type { ProofChecks } from '../rollups/kroma/node/proof-checks';
import type { Roots } from '../rollups/kroma/node/roots';
import type { Game } from '../rollups/kroma/rules/model';
import { chooseBisection, provablePositions, segmentBlocks, storedBlocks } from '../rollups/kroma/rules/segments';
import { decodeProof } from '../rollups/kroma/rules/zk-proof';
import type { ContractCall } from '../rules/duty';
import type { Proof } from '../rules/proofs';
import { withHeartbeat } from './heartbeat';

export interface MovesContext {
  proofs: ProofChecks;
  roots: Roots;
  judge: Pick<Judge, 'unverifiableRoot'>;
  isPaused(): Promise<boolean>;
}

/** The block that a proof will be about, and the stored entry that it follows. */
export interface ProofTarget {
  position: number;
  l2Block: number;
  blockHash: string;
}

interface ChallengeTarget {
  outputIndex: number;
  l2Block: number;
  interval: number;
  length: number;
}

/** Seldom, since hundreds may be waiting. */
const BLOCK_CHECK_HEARTBEAT_MS = 2500;

/** Each turns a decision into a call, by asking our node for roots. None of them sends anything. */
export function createMoveActivities({ proofs, roots, judge, isPaused }: MovesContext) {
  const ownRoots = (blocks: number[]) => Promise.all(blocks.map(roots.latest));

  // The contract makes both sides start from the previous output, so a node that fails on that one need not stop us.
  const startingRoot = (l2Block: number) =>
    roots.latest(l2Block).catch((error: unknown) => judge.unverifiableRoot(l2Block) ?? Promise.reject(error));
  const segmentRoots = (blocks: number[]) =>
    Promise.all(blocks.map((l2Block, position) => (position === 0 ? startingRoot(l2Block) : roots.latest(l2Block))));

  async function rootToStakeOn(l2Block: number) {
    const [output, paused] = await Promise.all([roots.confirmed(l2Block), isPaused()]);
    if (paused) throw new Error('the validator is paused');
    return output;
  }

  async function prepareChallenge(target: ChallengeTarget): Promise<ContractCall> {
    const { outputIndex, l2Block, interval, length } = target;
    const start = l2Block - interval;
    await proofs.checkRange(start + (judge.unverifiableRoot(start) ? 2 : 1), l2Block);
    const earlierBlocks = segmentBlocks(start, interval, length).slice(0, -1);
    const [{ outputRoot, blockRef }, earlier] = await Promise.all([
      rootToStakeOn(l2Block),
      segmentRoots(earlierBlocks),
    ]);
    const { hash, number } = blockRef.l1origin;
    return {
      contract: 'Colosseum',
      method: 'createChallenge',
      args: [outputIndex, hash, number, [...earlier, outputRoot]],
    };
  }

  return {
    async prepareSubmission(l2Block: number): Promise<ContractCall> {
      const { outputRoot, syncStatus } = await rootToStakeOn(l2Block);
      const { hash, number } = syncStatus.current_l1;
      return { contract: 'L2OutputOracle', method: 'submitL2Output', args: [outputRoot, l2Block, hash, number] };
    },

    /** Only for older histories, in which it is a local activity. */
    prepareChallenge,
    checkAndPrepareChallenge: (target: ChallengeTarget) =>
      withHeartbeat(() => prepareChallenge(target), BLOCK_CHECK_HEARTBEAT_MS),

    async prepareBisection(turn: {
      outputIndex: number;
      challenger: string;
      game: Game;
      length: number;
    }): Promise<ContractCall> {
      const { outputIndex, challenger, game, length } = turn;
      const bisection = chooseBisection(game, await segmentRoots(storedBlocks(game)), length);
      if (!bisection) throw new Error("our node agrees with the opponent's roots, so there is no honest move");
      const segments = [bisection.first, ...(await ownRoots(bisection.blocks))];
      return { contract: 'Colosseum', method: 'bisect', args: [outputIndex, challenger, bisection.position, segments] };
    },

    async chooseBlockToProve(game: Game): Promise<ProofTarget> {
      const blocks = storedBlocks(game);
      let obstacle: unknown = new Error("our node agrees with the opponent's roots, so there is nothing to prove");
      for (const position of provablePositions(game, await segmentRoots(blocks))) {
        const l2Block = (blocks[position] ?? 0) + 1;
        try {
          const { input, hash } = await proofs.inputFor(l2Block);
          if (!(await proofs.isUsed(hash))) return { position, l2Block, blockHash: input.publicInput.blockHash };
          obstacle = new Error(`L2 block ${l2Block} has been used in a proof before`);
        } catch (error) {
          obstacle = error;
        }
      }
      throw obstacle;
    },

    /** Throws if no proof of the block could be accepted. */
    checkProvable: async (l2Block: number): Promise<void> => void (await proofs.inputFor(l2Block)),

    /** A defect is the proof's own, so that another proof may do better. Any other obstacle is thrown. */
    async prepareFaultProof(
      outputIndex: number,
      target: ProofTarget,
      proof: Proof,
    ): Promise<ContractCall | { defect: string }> {
      const { input, hash } = await proofs.inputFor(target.l2Block);
      const decoded = decodeProof(proof, hash);
      if ('defect' in decoded) return decoded;
      if (!(await proofs.verifierAccepts(decoded, hash))) return { defect: "Colosseum's verifier refuses it" };
      const args = toJsonArgs([outputIndex, target.position, input, decoded.zkProof, decoded.pair]);
      return { contract: 'Colosseum', method: 'proveFault', args };
    },
  };
}

export type KromaActivities = ReturnType<typeof createMoveActivities>;
