import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Address, encodeFunctionData, erc20Abi, type Hex, keccak256, maxUint256, toHex } from 'viem';
import { bridgeAbi, challengeManagerAbi, rollupAbi } from '../../src/activities/arbitrum/abi';
import { createAssertionStore } from '../../src/activities/arbitrum/assertion-store';
import { historyRoot } from '../../src/activities/arbitrum/commitments';
import { readChallengeRules, readEdgeTree, readStoredEdge } from '../../src/activities/arbitrum/edge-tree';
import { assertionBody, finishedHash, finishedMachineProof } from '../../src/activities/arbitrum/encoding';
import { openHashList } from '../../src/activities/arbitrum/hash-list';
import type { Testimony } from '../../src/activities/arbitrum/histories';
import { assertionCall, edgeCall, managerName, type Position } from '../../src/activities/arbitrum/move-calls';
import type { L1 } from '../../src/activities/l1/l1';
import { type CallTable, encodeAllowedCall } from '../../src/activities/sender/calls';
import { type Challenge, challengeMoves } from '../../src/rules/arbitrum/challenge';
import type { EdgeMove } from '../../src/rules/arbitrum/moves';
import { type Assertion, heightAt, MACHINE_FINISHED, machineSteps, type Path } from '../../src/rules/arbitrum/protocol';
import type { ContractCall } from '../../src/rules/duty';
import type { AnvilClient } from '../anvil';
import { type RollupContracts, transact } from './contracts';
import type { L2Chain, Machine } from './l2-chain';

/**
 * Where a dishonest staker leaves the truth: from `step` of the machine for the assertion's `block`th message, counted
 * from 0, it claims a made-up end state. Only a lie at step 1, or after the machine has finished, can be disproved on
 * the stand-in machine. A block past the last one puts the lie in the padding.
 */
export interface Lie {
  block: number;
  step: number;
  /** Claim the true end state all the same, so that only the history root is wrong. Such a claim cannot be played. */
  keepEnd?: boolean;
}

export interface StakerWorld {
  client: AnvilClient;
  l1: L1;
  contracts: RollupContracts;
  chain: L2Chain;
}

export type Staker = Awaited<ReturnType<typeof createStaker>>;

/** Another staker on the devnet: dishonest if it is given a lie. It takes its histories from the chain, not a node. */
export async function createStaker({ client, l1, contracts, chain }: StakerWorld, account: Address) {
  const { rollup, challengeManager, stakeToken, bridge } = contracts;
  const store = createAssertionStore(l1, rollup);
  const latest = async () => l1.at(await l1.refresh());
  const rules = await readChallengeRules(await latest(), challengeManager);
  const dir = mkdtempSync(join(tmpdir(), 'devnet-staker-'));
  const everything = (address: Address, abi: typeof rollupAbi | typeof challengeManagerAbi) => ({
    address,
    abi,
    methods: Object.fromEntries(abi.map(({ name }) => [name, {}])),
  });
  const calls: CallTable = {
    rollup: everything(rollup, rollupAbi),
    [managerName(challengeManager)]: everything(challengeManager, challengeManagerAbi),
  };
  async function send(call: ContractCall): Promise<void> {
    const encoded = await encodeAllowedCall(calls, call);
    // Anvil would mine a call that reverts, and keep the reason to itself.
    await client.call({ account, ...encoded });
    if (await client.getAutomine()) await transact(client, account, encoded);
    else await client.sendTransaction({ account, ...encoded });
  }
  for (const spender of [rollup, challengeManager]) {
    const data = encodeFunctionData({ abi: erc20Abi, functionName: 'approve', args: [spender, maxUint256] });
    await transact(client, account, { to: stakeToken, data });
  }

  async function readAssertion(hash: Hex): Promise<Assertion> {
    const assertion = await store.read(await latest(), hash);
    if (!assertion) throw new Error(`there is no assertion ${hash}`);
    return assertion;
  }

  async function takePosition(parent: Assertion, lie: Lie | undefined): Promise<Position> {
    const target = parent.config.nextInboxPosition;
    const { batch, posInBatch } = parent.state.globalState;
    const first = chain.firstMessageOf(batch) + posInBatch;
    const messages = chain.firstMessageOf(target) - first;
    const trueEnd = chain.stateAfter(first + messages);
    const madeUp = { ...trueEnd, blockHash: keccak256(toHex(`${account} ${parent.hash}`)) };
    const end = lie && !lie.keepEnd ? madeUp : trueEnd;
    const stateAt = (leaf: number) =>
      lie && leaf > lie.block ? madeUp : chain.stateAfter(first + Math.min(leaf, messages));

    async function machineAt(block: number): Promise<Pick<Machine, 'hashAt' | 'lastStep'>> {
      const isReal = block < messages && block <= (lie?.block ?? block);
      const truth = isReal
        ? await chain.machine(first + block)
        : { lastStep: 0n, hashAt: () => finishedHash(stateAt(block)) };
      if (lie?.block !== block) return truth;
      const [lastStep, last] = [BigInt(lie.step), finishedHash(madeUp)];
      return { lastStep, hashAt: (step) => (step < lastStep ? truth.hashAt(step) : last) };
    }

    async function leavesOf(path: Path): Promise<{ last: number; leafAt(index: number): Hex }> {
      if (path[0] === undefined) {
        return { last: Math.max(messages, (lie?.block ?? 0) + 1), leafAt: (index) => finishedHash(stateAt(index)) };
      }
      const { hashAt, lastStep } = await machineAt(path[0]);
      const { offset, stepSize } = machineSteps(rules.heights, path);
      const last = Math.max(0, Math.ceil(Number(lastStep - offset) / Number(stepSize)));
      return { last, leafAt: (index) => hashAt(offset + BigInt(index) * stepSize) };
    }

    const folder = mkdtempSync(join(dir, 'claim-'));
    const testimony: Testimony = {
      heights: rules.heights,
      history: (path) =>
        openHashList({
          dir: join(folder, `level-${path.join('-')}`),
          height: heightAt(rules.heights, path.length),
          async fetchLeaves(from, count) {
            const { last, leafAt } = await leavesOf(path);
            return Array.from({ length: Math.max(1, Math.min(count, last + 1 - from)) }, (_, i) => leafAt(from + i));
          },
        }),
      async oneStepProof([block = 0, ...deeper], from) {
        const step = machineSteps(rules.heights, [block, ...deeper]).offset + BigInt(from);
        return finishedMachineProof(chain.stateAfter(first + Math.min(block + Number(step > 0n), messages)));
      },
    };
    const endHistoryRoot = await historyRoot(await testimony.history([]), heightAt(rules.heights, 0));
    const inboxAcc = await (await latest()).read({ address: bridge, abi: bridgeAbi }, 'sequencerInboxAccs', [
      BigInt(target - 1),
    ]);
    const claim = assertionBody(
      parent.hash,
      { globalState: end, machineStatus: MACHINE_FINISHED, endHistoryRoot },
      inboxAcc,
    );
    return { parent, claim, testimony };
  }

  async function readChallenge({ parent: { hash }, claim: body, testimony }: Position): Promise<Challenge> {
    const reader = await latest();
    const [parent, claim] = await Promise.all([readAssertion(hash), readAssertion(body.hash)]);
    const top = await readEdgeTree({
      parent,
      claim,
      rules,
      account,
      readEdge: (id) => readStoredEdge(reader, challengeManager, id),
      ownEdgeOn: () => undefined,
      async rootsAt(path) {
        const history = await testimony.history(path);
        return {
          start: await historyRoot(history, 0),
          end: await historyRoot(history, heightAt(rules.heights, path.length)),
        };
      },
    });
    return { parent, claim, rules, top, decided: false, hashed: [] };
  }

  function playerFor(position: Position, lie: Lie | undefined) {
    const refused = new Set<string>();
    return {
      hash: position.claim.hash,
      /** Why the contract refused each of its one-step proofs. */
      refusedProofs: [] as string[],
      /** Makes every move that is due and allowed, and returns those that were sent. */
      async move(allows: (move: EdgeMove) => boolean = () => true): Promise<EdgeMove[]> {
        const challenge = await readChallenge(position);
        if (challenge.parent.secondChildBlock === null) return [];
        const made: EdgeMove[] = [];
        for (const { move } of challengeMoves(challenge)) {
          if (!allows(move) || (lie && !defends(lie, move)) || (move.kind === 'prove' && refused.has(move.edge)))
            continue;
          try {
            await send(await edgeCall(move, position));
            made.push(move);
          } catch (error) {
            // Others may make the same move first.
            if (!/revert/i.test(String(error))) throw error;
            if (move.kind !== 'prove') continue;
            refused.add(move.edge);
            this.refusedProofs.push((error as { details?: string }).details ?? String(error));
          }
        }
        return made;
      },
    };
  }

  return {
    account,
    /** Posts a child of `parent`, unless it is there already. */
    async assert(parent: Hex, lie?: Lie) {
      const position = await takePosition(await readAssertion(parent), lie);
      const reader = await latest();
      const { isStaked } = await reader.read({ address: rollup, abi: rollupAbi }, 'getStaker', [account]);
      if (!(await store.read(reader, position.claim.hash))) {
        await send(assertionCall({ kind: 'post', assertion: position.claim.hash }, position, { account, isStaked }));
      }
      return playerFor(position, lie);
    },
    /** The hash that the correct child of `parent` has. */
    correctChild: async (parent: Hex) => (await takePosition(await readAssertion(parent), undefined)).claim.hash,
    close: () => rmSync(dir, { recursive: true, force: true }),
  };
}

/** A liar shares the true edges before its lie, but leaves it to others to defend those. */
function defends({ block }: Lie, move: EdgeMove): boolean {
  if (!('path' in move)) return true;
  if (move.path.length > 0) return move.path[0] === block;
  return move.kind !== 'bisect' || (move.from <= block && block < move.to);
}

export type Player = Awaited<ReturnType<Staker['assert']>>;
