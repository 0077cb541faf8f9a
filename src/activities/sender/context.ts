import { toHex } from 'viem';
import type { SenderSettings } from '../../config/settings';
import type { Logger } from '../../monitor/log';
import type { Alert } from '../../rules/status';
import type { L1Block } from '../../rules/transactions';
import type { Head } from '../l1/head';
import type { L1 } from '../l1/l1';
import { quantity } from '../rpc/schemas';
import type { Signer } from '../signer';
import type { CallTable } from './calls';

export interface SenderContext {
  l1: L1;
  signer: Signer;
  calls: CallTable;
  settings: SenderSettings;
  log: Logger;
  alert(alert: Alert): void;
  counters: { confirmed: number; reverted: number };
}

export const toL1Block = ({ number, hash, timestamp }: Head): L1Block => ({ number, hash, timestamp });

export function transactionCount({ l1, signer }: SenderContext, at: Head | number): Promise<number> {
  const block = typeof at === 'object' ? { blockHash: at.hash } : toHex(at);
  return l1.request('eth_getTransactionCount', [signer.address, block], quantity);
}

export function foreignTransaction({ signer }: SenderContext, nonce: number): Alert {
  return {
    kind: 'sender-trouble',
    cause: `foreign:${nonce}`,
    severity: 'warning',
    message: `Nonce ${nonce} of ${signer.address} went to a transaction that this validator did not sign. Is the key in use elsewhere?`,
  };
}
