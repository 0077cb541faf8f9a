import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pino from 'pino';
import { type Address, erc20Abi, type Hex, parseEther } from 'viem';
import { rollupAbi } from '../../src/activities/arbitrum/abi';
import { connectL1 } from '../../src/activities/l1/l1';
import { type Anvil, anvilAccounts } from '../anvil';
import {
  createRollup,
  deployTemplates,
  L2_CHAIN_ID,
  postBatch,
  type RollupParameters,
  type Templates,
  wrapEther,
} from './contracts';
import { createL2Chain } from './l2-chain';
import { startNitroNode } from './nitro-node';
import { createStaker, type Staker } from './staker';
import { startValidationServer } from './validation-server';

export const ARBITRUM_ONE_HEIGHTS: RollupParameters['heights'] = [2 ** 26, 2 ** 19, 2 ** 23];

export interface ArbitrumDevnetOptions extends Partial<RollupParameters> {
  /** Shared between rollups on one anvil, as deploying them takes most of the time. */
  templates?: Templates;
  /** The step at which each block's machine finishes. */
  machineSteps?: number;
}

export type ArbitrumDevnet = Awaited<ReturnType<typeof startArbitrumDevnet>>;

/** A fresh rollup on `anvil`: the real contracts, a stand-in Nitro node with its validation server, and other stakers. */
export async function startArbitrumDevnet(anvil: Anvil, options: ArbitrumDevnetOptions = {}) {
  const { client } = anvil;
  const { machineSteps = 5 } = options;
  // Account 0 owns the chain, and the validator under test has the next.
  const account = anvilAccounts[1];
  const otherAccounts = (await client.getAddresses()).slice(2);
  const parameters: RollupParameters = {
    heights: [8, 4, 4],
    bigStepLevels: 1,
    periodBlocks: 200,
    graceBlocks: 5,
    minimumAssertionPeriod: 0,
    validators: [account.address, ...otherAccounts],
    ...options,
  };
  const templates = options.templates ?? (await deployTemplates(client));
  const contracts = await createRollup(client, templates, parameters);
  await wrapEther(client, templates, account.address, parseEther('10'));

  const chain = createL2Chain(client, templates, machineSteps);
  const [node, validation] = await Promise.all([startNitroNode(chain), startValidationServer(chain)]);
  const dir = mkdtempSync(join(tmpdir(), 'devnet-arbitrum-'));
  const jwtSecretFile = join(dir, 'jwtsecret');
  writeFileSync(jwtSecretFile, validation.jwtSecret);
  const l1 = await connectL1({
    settings: {
      urls: [anvil.url],
      chainId: undefined,
      maxConcurrency: 8,
      logRange: 100_000,
      pollIntervalMs: 3600_000,
      requestTimeoutMs: 60_000,
      maxHeadAgeMs: 0,
    },
    log: pino({ enabled: false }),
    redact: (text) => text,
  });
  const stakers: Staker[] = [];
  const rollup = { address: contracts.rollup, abi: rollupAbi } as const;
  const latestConfirmed = () => client.readContract({ ...rollup, functionName: 'latestConfirmed' });
  const chainInfo = {
    'chain-name': 'devnet',
    'parent-chain-id': l1.chainId,
    'chain-config': { chainId: L2_CHAIN_ID },
    rollup: { bridge: contracts.bridge },
  };
  const watchtowerEnv = {
    VALIDATOR_ROLLUP: 'arbitrum',
    VALIDATOR_STRATEGY: 'watchtower',
    VALIDATOR_L1_ETH_RPC: anvil.wsUrl,
    ARBITRUM_CHAIN_INFO_JSON: JSON.stringify([chainInfo]),
    ARBITRUM_NODE_RPC: node.url,
  };

  return {
    anvil,
    account,
    parameters,
    contracts,
    chain,
    node,
    validation,
    latestConfirmed,
    watchtowerEnv,
    genesis: await latestConfirmed(),
    stakerEnv: {
      ...watchtowerEnv,
      VALIDATOR_STRATEGY: 'defensive',
      VALIDATOR_PRIVATE_KEY: account.privateKey,
      ARBITRUM_VALIDATION_RPC: validation.url,
      ARBITRUM_JWT_SECRET_FILE: jwtSecretFile,
      ARBITRUM_POSTING_INTERVAL: '0s',
    },
    /** The node knows of the batch before L1 does, so it is behind only when told to be. */
    async postBatch(messages: number): Promise<void> {
      chain.addBatch(messages);
      await postBatch(client, contracts, chain.batchCount() - 1);
    },
    async newStaker(): Promise<Staker> {
      const address = otherAccounts[stakers.length];
      if (!address) throw new Error('the devnet has no more accounts for stakers');
      await wrapEther(client, templates, address, parseEther('10'));
      const staker = await createStaker({ client, l1, contracts, chain }, address);
      stakers.push(staker);
      return staker;
    },
    assertion: (hash: Hex) => client.readContract({ ...rollup, functionName: 'getAssertion', args: [hash] }),
    tokenBalance: (owner: Address = account.address) =>
      client.readContract({ address: contracts.stakeToken, abi: erc20Abi, functionName: 'balanceOf', args: [owner] }),
    async stop(): Promise<void> {
      l1.close();
      for (const staker of stakers) staker.close();
      await Promise.all([node.stop(), validation.stop()]);
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
