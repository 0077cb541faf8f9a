import type { Scenario } from './scenario';
import { FAULT_KINDS, type Strikes } from './strikes';
import { auditTransactions, type MinedMove } from './transactions';

export type Audit = {
  /** The cases behind each figure. */
  figures: Record<
    'missed deadlines' | 'bonds lost' | 'duplicate transactions' | 'nonce gaps' | 'instances left running',
    string[]
  >;
  /** What else keeps the run from passing, such as winnings that were never collected. */
  unfinished: string[];
  mined: MinedMove[];
};

/** Asks the chain and the EC2 stand-in. Nothing that the validator says of itself is used. */
export async function audit(scenario: Scenario): Promise<Audit> {
  const { anvil, account, firstBlock, ec2 } = scenario;
  const sent = await auditTransactions(anvil.client, { account, firstBlock, nameMove: scenario.moveNamer() });
  const { missedDeadlines, bondsLost, unfinished } = await scenario.losses();
  return {
    figures: {
      'missed deadlines': missedDeadlines,
      'bonds lost': bondsLost,
      'duplicate transactions': sent.duplicates,
      'nonce gaps': sent.nonceGaps,
      'instances left running': ec2 && ec2.state() !== 'stopped' ? [`${ec2.instanceId} is ${ec2.state()}`] : [],
    },
    unfinished: [...unfinished, ...sent.pooled.map((nonce) => `nonce ${nonce} is still in the pool`)],
    mined: sent.mined,
  };
}

export function hasPassed({ figures, unfinished }: Audit): boolean {
  return [unfinished, ...Object.values(figures)].every((cases) => cases.length === 0);
}

const row = (label: string, count: number, remark = '') =>
  `  ${label.padEnd(24)}${String(count).padStart(5)}  ${remark}`.trimEnd();

export function formatReport({ figures, unfinished, mined }: Audit, strikes: Strikes): string {
  const varietiesOf = (counts: Map<string, number>) => [...counts].map(([name, count]) => `${name}: ${count}`);
  const reverted = mined.filter(({ succeeded }) => !succeeded).length;
  const empty = mined.filter(({ move }) => move === null).length;
  return [
    'Faults that struck',
    ...FAULT_KINDS.map((kind) => row(kind, strikes.count(kind), varietiesOf(strikes.varieties(kind)).join(', '))),
    'Read from the chain and EC2',
    row('transactions mined', mined.length, `reverted: ${reverted}, withdrawn as empty transfers: ${empty}`),
    ...Object.entries({ ...figures, 'left unfinished': unfinished }).flatMap(([label, cases]) => [
      row(label, cases.length),
      ...cases.map((line) => `      ${line}`),
    ]),
  ].join('\n');
}
