import type { Hex } from 'viem';
import { type AnvilAccount, startAnvil } from '../anvil';
import { startEc2 } from '../ec2';
import { startTemporal } from '../temporal';
import { abis } from './abi';
import { castAccounts, newFundedAccount } from './accounts';
import { deployKroma } from './deploy';
import { steerL1 } from './l1';
import { createL2Chain } from './l2-chain';
import type { Script } from './moves';
import { type NodeBehaviour, startNode } from './node';
import type { KromaDevnetOptions } from './options';
import { depositCall, rootsOf, submitOutputs } from './outputs';
import { presets } from './params';
import { createPlayer } from './player';
import { startProver } from './prover';
import { publishedContracts } from './published-contracts';
import { createReads } from './reads';
import { loadRecording } from './recording';
import { startRewardVault } from './reward-vault';
import type { Stage } from './stage';
import { standInContracts } from './stand-in-contracts';

export type { KromaDevnetOptions };
export type KromaDevnet = Awaited<ReturnType<typeof startKromaDevnet>>;

type Stoppable = { stop: () => Promise<void> };
type Own = <Part extends Stoppable>(part: Part) => Part;
type PlayerOptions = Script & { account?: AnvilAccount };

/**
 * Starts everything that a Kroma validator talks to, on loopback.
 *
 * @example
 * const devnet = await startKromaDevnet({ roles: { submit: false } });
 * await devnet.submitOutput();
 * const liar = devnet.asserter({ firstWrongBlock: 21 });
 * await liar.submit();
 * liar.play();
 * // Run a validator with `devnet.env`, and wait for `(await devnet.output(1)).deleted`.
 * await devnet.stop();
 */
export async function startKromaDevnet(options: KromaDevnetOptions = {}) {
  const parts: Stoppable[] = [];
  const own: Own = (part) => {
    parts.push(part);
    return part;
  };
  async function stop() {
    for (const part of parts.splice(0).reverse()) await part.stop();
  }
  try {
    return { ...(await assemble(options, own)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function startChains(options: KromaDevnetOptions, own: Own) {
  const { checkout = process.env.KROMA_CHECKOUT, blockGasLimit = 30_000_000n, l2Blocks = 2 } = options;
  const params = { ...presets[options.preset ?? 'sepolia'], ...options.params };
  const accounts = castAccounts(options.roles?.guard === true);
  const recording = checkout ? loadRecording() : undefined;
  const contracts = checkout && recording ? publishedContracts(checkout, recording) : standInContracts();

  const anvil = own(await startAnvil({ args: ['--gas-limit', String(blockGasLimit)] }));
  const l1 = own(steerL1(anvil.client, blockGasLimit));
  const genesisTime = (await l1.now()) - l2Blocks * params.l2BlockTime;
  const deployment = await deployKroma(l1, {
    contracts,
    params,
    genesisTime,
    deployer: accounts.deployer,
    trusted: accounts[options.trusted ?? 'validator'].address,
    guardians: accounts.guardians.map(({ address }) => address),
  });
  const { passerBalance } = options;
  const stage: Stage = {
    l1,
    deployment,
    chain: createL2Chain({ genesisTime, blockTime: params.l2BlockTime, passerBalance, recording }),
    reads: createReads(anvil.client, deployment.addresses),
    canProve: (block) => !recording || block === recording.provenBlock,
  };
  await l1.send([depositCall(stage, accounts.validator, options.deposit ?? 10n * params.bond)]);
  return { anvil, accounts, stage };
}

async function assemble(options: KromaDevnetOptions, own: Own) {
  const { anvil, accounts, stage } = await startChains(options, own);
  const { l1, chain, deployment, reads } = stage;
  const { client } = anvil;
  const { addresses } = deployment;
  const settingsOf = <Settings>(option: true | Settings) => (option === true ? {} : option);

  const vault = options.rewardVault ? own(await startRewardVault(reads)) : undefined;
  const addNode = async (behaviour?: Partial<NodeBehaviour>) =>
    own(await startNode({ client, chain, l2Methods: vault?.l2Methods }, behaviour));
  const node = await addNode(options.node);
  const prover = own(await startProver(options.prover, chain.recording));
  const ec2 = options.ec2 ? own(await startEc2({ ...settingsOf(options.ec2), service: prover })) : undefined;
  const temporal = options.temporal ? own(await startTemporal(settingsOf(options.temporal))) : undefined;
  await l1.setMining(options.mining ?? 'auto');

  const { submit = true, challenge = true, guard = false, publicRound = false } = options.roles ?? {};
  const env: Record<string, string> = {
    VALIDATOR_L1_ETH_RPC: anvil.url,
    VALIDATOR_L2_ETH_RPC: node.l2Url,
    VALIDATOR_ROLLUP_RPC: node.url,
    VALIDATOR_L2OO_ADDRESS: addresses.oracle,
    VALIDATOR_COLOSSEUM_ADDRESS: addresses.colosseum,
    VALIDATOR_VALPOOL_ADDRESS: addresses.pool,
    VALIDATOR_SECURITYCOUNCIL_ADDRESS: addresses.council,
    VALIDATOR_PRIVATE_KEY: accounts.validator.privateKey,
    VALIDATOR_ALLOW_NON_FINALIZED: 'true',
    VALIDATOR_NUM_CONFIRMATIONS: '1',
    VALIDATOR_OUTPUT_SUBMITTER_ENABLED: String(submit),
    VALIDATOR_OUTPUT_SUBMITTER_ALLOW_PUBLIC_ROUND: String(publicRound),
    VALIDATOR_CHALLENGER_ENABLED: String(challenge),
    VALIDATOR_GUARDIAN_ENABLED: String(guard),
    ...(ec2 ? ec2.env : { VALIDATOR_PROVER_RPC: prover.url }),
    ...(temporal && { TEMPORAL_ADDRESS: temporal.address }),
    ...(temporal?.uiUrl && { TEMPORAL_UI_URL: temporal.uiUrl }),
  };

  const playerAs =
    (usual: AnvilAccount) =>
    (script: PlayerOptions = {}) =>
      own(createPlayer(stage, [script.account ?? usual], script));
  const trusted = accounts[options.trusted ?? 'validator'];

  return {
    ...reads,
    anvil,
    client,
    node,
    prover,
    ec2,
    temporal,
    env,
    addresses,
    abis,
    accounts,
    chain,
    /** For opponents that no script describes. */
    stage,
    /** True on Kroma's published bytecode, where only block 21 can be proven. */
    published: chain.recording !== undefined,
    /** Follows `upgrade`. */
    params: deployment.params,
    upgrade: deployment.upgrade,
    /** Starts one more rollup node and L2 node on the same chain. */
    addNode,

    now: l1.now,
    mine: l1.mine,
    warp: l1.warp,
    warpTo: l1.warpTo,
    setMining: l1.setMining,
    send: l1.send,
    /** Moves time until L2 has this block and the next, which its output root needs. */
    warpToL2Block: (block: number) => l1.warpTo(chain.timeOf(block + 1)),
    /** Takes effect from L2's next block. */
    setPasserBalance: async (balance: bigint) => chain.setPasserBalance(balance, chain.heightAt(await l1.now()) + 1),

    newAccount: () => newFundedAccount(client),
    deposit: (account: AnvilAccount, amount: bigint) => l1.send([depositCall(stage, account, amount)]),
    /**
     * Submits the next `count` outputs, whoever's turn it is, and returns the last. Right ones come from
     * the trusted validator and wrong ones from the scripted asserter, unless `by` says otherwise.
     */
    submitOutput(request: { by?: AnvilAccount; count?: number; firstWrongBlock?: number; root?: Hex } = {}) {
      const { count = 1, firstWrongBlock, root } = request;
      const by = request.by ?? (firstWrongBlock === undefined && !root ? trusted : accounts.asserter);
      return submitOutputs(stage, { by, count, rootAt: root ? () => root : rootsOf(stage, by, firstWrongBlock) });
    },

    asserter: playerAs(accounts.asserter),
    challenger: playerAs(accounts.challenger),
    /** With no `firstWrongBlock`, any player is honest and can prove. */
    rival: playerAs(accounts.rival),
    /** One player with `size` new accounts. */
    async crowd(size: number, script: Script) {
      const members: [AnvilAccount, ...AnvilAccount[]] = [await newFundedAccount(client)];
      while (members.length < size) members.push(await newFundedAccount(client));
      return own(createPlayer(stage, members, script));
    },
  };
}
