import type { Status } from '../rules/status';

const PARTS = ['claims', 'disputes', 'balances', 'conditions', 'l1', 'node', 'prover', 'sender'] as const;

/** What `/api/status` followed by these path segments names. Undefined if it names nothing. */
export function selectResource(status: Status, [part, id, ...rest]: string[]): unknown {
  if (part === undefined) return status;
  if (rest.length > 0) return undefined;
  if (id === undefined) {
    const known = PARTS.find((name) => name === part);
    return known && status[known];
  }
  const claimId = id.toLowerCase();
  if (part === 'claims') return status.claims.find((claim) => claim.id.toLowerCase() === claimId);
  if (part === 'disputes') return status.disputes.filter((dispute) => dispute.claimId.toLowerCase() === claimId);
  return undefined;
}
