import type { Address } from 'viem';
import type { L1 } from '../activities/l1/l1';
import type { RollupSettings, Settings } from '../config/settings';
import { kromaCommands } from './kroma/commands';
import type { Checks } from './support/checks';
import type { CommandSpec } from './support/command';
import type { Session } from './support/session';

export interface CheckContext {
  session: Session;
  checks: Checks;
  settings: Settings;
  l1: L1;
  account: Address | undefined;
}

interface RollupCommands {
  commands: CommandSpec[];
  /** The rollup's part of `doctor`. */
  loadChecks(): Promise<{ checkRollup(context: CheckContext): Promise<void> }>;
}

/** The one place where the commands name a rollup's folder. */
export const rollups: Partial<Record<RollupSettings['name'], RollupCommands>> = {
  kroma: { commands: kromaCommands, loadChecks: () => import('./kroma/checks') },
  arbitrum: { commands: [], loadChecks: () => import('./arbitrum/checks') },
};
