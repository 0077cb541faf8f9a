import type { Address, Hex } from 'viem';
import { type Challenge, challengeMoves } from '../../rules/arbitrum/challenge';
import { allEdges } from '../../rules/arbitrum/edges';
import { heightAt, type Path } from '../../rules/arbitrum/protocol';
import type { Reader } from '../l1/reader';
import { messageOf, pause } from '../support';
import { historyRoot } from './commitments';
import type { EdgeIndex } from './edge-index';
import { type LevelRoots, readEdgeTree, readStoredEdge, type StoredEdge } from './edge-tree';
import type { Judge } from './judge';

interface Level {
  path: Path;
  roots?: LevelRoots;
  working: boolean;
  error?: string;
}

export interface ChallengeReaderOptions {
  account: Address | undefined;
  index: EdgeIndex;
  judge: Judge;
  /** False for whoever only reports: it stays out of the validation server's way. */
  hashesLevels(): boolean;
  onChange(): void;
}

const RETRY_MS = 2000;

/** Reads challenges' edges, and works out in the background the history of each level that a move needs. */
export function createChallengeReader({ account, index, judge, hashesLevels, onChange }: ChallengeReaderOptions) {
  /** By claim. */
  const games = new Map<Hex, { edgeIds: Hex[]; levels: Map<string, Level> }>();

  async function hashLevel(parent: Hex, level: Level): Promise<void> {
    const testimony = judge.testimony(parent);
    if (!testimony) return;
    level.working = true;
    try {
      const history = await testimony.history(level.path);
      const height = heightAt(testimony.heights, level.path.length);
      level.roots = { start: await historyRoot(history, 0), end: await historyRoot(history, height) };
      level.error = undefined;
    } catch (error) {
      level.error = messageOf(error);
      await pause(RETRY_MS);
    }
    level.working = false;
    onChange();
  }

  async function read(reader: Reader, contest: Omit<Challenge, 'top' | 'hashed'>): Promise<Challenge> {
    const { parent, claim, rules } = contest;
    const game = games.get(claim.hash) ?? { edgeIds: [], levels: new Map<string, Level>() };
    games.set(claim.hash, game);
    const hashed = [...game.levels.values()].filter(({ roots }) => roots);

    const reads = new Map<Hex, Promise<StoredEdge | null>>();
    const readEdge = (id: Hex) => {
      const edge = reads.get(id) ?? readStoredEdge(reader, parent.config.challengeManager, id);
      reads.set(id, edge);
      return edge;
    };
    // Asking for the edges already known all at once spares a round trip for each step down the tree.
    await Promise.all(game.edgeIds.map(readEdge));
    const rootsAt = (path: Path) => hashed.find((level) => `${level.path}` === `${path}`)?.roots;
    const top = await readEdgeTree({ parent, claim, rules, account, readEdge, ownEdgeOn: index.ownEdgeOn, rootsAt });
    game.edgeIds = allEdges(top).map(({ id }) => id);

    const challenge = { ...contest, top, hashed: hashed.map(({ path }) => path) };
    const needed = challengeMoves(challenge).flatMap(({ move }) =>
      move.kind === 'open' && move.path.length > 0 ? [move.path] : [],
    );
    for (const [key, level] of game.levels)
      if (level.error && !needed.some((path) => `${path}` === key)) game.levels.delete(key);
    for (const path of hashesLevels() ? needed : []) {
      const level = game.levels.get(`${path}`) ?? { path, working: false };
      game.levels.set(`${path}`, level);
      if (!level.roots && !level.working) void hashLevel(parent.hash, level);
    }
    return challenge;
  }

  const levels = () => [...games.values()].flatMap((game) => [...game.levels.values()]);

  return {
    read,
    isOurRoot: (root: unknown) => levels().some(({ roots }) => roots?.end === root),
    isHashing: () => levels().some(({ working }) => working),
    errors: () => levels().flatMap(({ error }) => error ?? []),
    keepOnly(claims: Hex[]): void {
      for (const claim of games.keys()) if (!claims.includes(claim)) games.delete(claim);
    },
  };
}
