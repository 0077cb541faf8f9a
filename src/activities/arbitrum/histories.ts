import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { concat, type Hex, keccak256 } from 'viem';
import { heightAt, machineSteps, type Path } from '../../rules/arbitrum/protocol';
import { fetchBlockLeaves, type Span } from './block-leaves';
import type { History } from './commitments';
import { finishedHash, finishedMachineProof } from './encoding';
import { openHashList } from './hash-list';
import type { NitroNode } from './nitro-node';
import type { ExecutionRun, ValidationServer } from './validation-server';

/** One side's account of what happened between an assertion and its child, at every level of detail. */
export interface Testimony {
  heights: number[];
  history(path: Path): Promise<History>;
  /** Of the small step that starts at height `from` of the history at `path`. */
  oneStepProof(path: Path, from: number): Promise<Hex>;
}

export type Histories = ReturnType<typeof createHistories>;

/** Our node's histories, kept in `dir` with a folder for each parent assertion. */
export function createHistories(dir: string, node: NitroNode, validation: ValidationServer | undefined) {
  const opening = new Map<string, Promise<History>>();

  /** Lends `work` a run of the machine for one message, which is started only if it is asked for. */
  async function withMachine<T>(span: Span, block: number, work: (run: () => Promise<ExecutionRun>) => Promise<T>) {
    let started: Promise<ExecutionRun> | undefined;
    const start = async () => {
      if (!validation) throw new Error('steps inside a block need a validation server, and none is set');
      return validation.startRun(
        span.parent.config.wasmModuleRoot,
        await node.validationInputs(span.firstMessage + block),
      );
    };
    try {
      return await work(() => (started ??= start()));
    } finally {
      await (await started?.catch(() => undefined))?.close();
    }
  }

  function testimony(span: Span, heights: number[]): Testimony {
    const version = keccak256(concat([finishedHash(span.end), span.inboxAcc])).slice(2, 18);

    async function open(folder: string, path: Path): Promise<History> {
      const list = { dir: folder, height: heightAt(heights, path.length) };
      const [block] = path;
      if (block === undefined) {
        return openHashList({ ...list, fetchLeaves: (from, count) => fetchBlockLeaves(node, span, from, count) });
      }
      if (block >= span.messages) return openHashList({ ...list, fetchLeaves: async () => [finishedHash(span.end)] });

      const { offset, stepSize } = machineSteps(heights, path);
      const steps = await withMachine(span, block, (run) =>
        openHashList({
          ...list,
          fetchLeaves: async (from, count) => (await run()).hashes(offset + BigInt(from) * stepSize, stepSize, count),
        }),
      );
      const above = await history(path.slice(0, -1));
      const start = path.at(-1) ?? 0;
      const fits =
        (await steps.leaf(0)) === (await above.leaf(start)) &&
        (await steps.leaf(list.height)) === (await above.leaf(start + 1));
      if (fits) return steps;
      await rm(folder, { recursive: true, force: true });
      throw new Error(
        `the validation server's run of message ${span.firstMessage + block} does not match the node's block`,
      );
    }

    function history(path: Path): Promise<History> {
      const folder = join(dir, span.parent.hash, [version, ...path].join('-'));
      const shared = opening.get(folder) ?? open(folder, path).finally(() => opening.delete(folder));
      opening.set(folder, shared);
      return shared;
    }

    async function oneStepProof(path: Path, from: number): Promise<Hex> {
      const [block = 0] = path;
      if (block >= span.messages) return finishedMachineProof(span.end);
      const step = machineSteps(heights, path).offset + BigInt(from);
      return withMachine(span, block, async (run) => (await run()).proof(step));
    }

    return { heights, history, oneStepProof };
  }

  return {
    testimony,
    async keepOnly(parents: ReadonlySet<string>): Promise<void> {
      const folders = await readdir(dir).catch(() => []);
      const unused = folders.filter((name) => /^0x[0-9a-f]{64}$/.test(name) && !parents.has(name));
      await Promise.all(unused.map((name) => rm(join(dir, name), { recursive: true, force: true })));
    },
  };
}
