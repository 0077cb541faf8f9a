import type { DutySources } from '../../rules/arbitrum/duties';
import { listClaims, listConditions, listDisputes } from '../../rules/arbitrum/report';
import { agreedChain, bondsAtRisk } from '../../rules/arbitrum/snapshot';
import { judgeAssertions } from '../../rules/arbitrum/verdicts';
import type { Alert, RollupReport } from '../../rules/status';
import type { Judge } from './judge';
import type { Watcher } from './watcher';

export interface ReportParts {
  sources: DutySources;
  /** Unlike the deadlines in `sources`, it follows the head. */
  estimatedTime(block: number): number;
  workflowId(item: string): string;
  gas: string | null;
  node: Judge['health'];
  trouble: ReturnType<Watcher['trouble']>;
}

export function assembleReport({ sources, estimatedTime, workflowId, gas, node, trouble }: ReportParts): RollupReport {
  const { snapshot, running } = sources;
  const { wallet } = snapshot;
  const known = {
    ...sources,
    judgements: judgeAssertions(snapshot),
    workflowOf: (item: string) => (running.has(item) ? workflowId(item) : null),
  };
  const disputes = listDisputes(known);
  return {
    claimNoun: 'assertion',
    claims: listClaims({ ...known, timeOf: estimatedTime }),
    disputes,
    balances: {
      gas,
      deposit: wallet && `${wallet.balance}`,
      bondsAtRisk: wallet && `${bondsAtRisk(wallet)}`,
      requiredBond: `${(agreedChain(snapshot).at(-1) ?? snapshot.latestConfirmed).config.requiredStake}`,
    },
    node: { ...node, lagBlocks: null },
    nextProposer: null,
    caughtUp: snapshot.caughtUp,
    conditions: [...listConditions(known, disputes), ...readingTrouble(trouble)],
  };
}

function* readingTrouble({ logs, levels: [level], movedTo }: ReportParts['trouble']): Generator<Alert> {
  if (logs) yield { kind: 'l1-trouble', cause: 'logs', severity: 'warning', message: `Cannot read L1's logs: ${logs}` };
  if (level) {
    const message = `Cannot get the history for a challenge's next level: ${level}`;
    yield { kind: 'prover-trouble', cause: 'hashes', severity: 'critical', message };
  }
  if (movedTo) {
    const message = `The chain has a new rollup contract, ${movedTo}. Restart to follow it.`;
    yield { kind: 'duty-trouble', cause: movedTo, severity: 'critical', message };
  }
}
