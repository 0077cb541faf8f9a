// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Implementation, isOnThisChain} from "./Common.sol";
import {FaultProof, InputProof} from "./FaultProof.sol";
import {L2OutputOracle, Output} from "./L2OutputOracle.sol";
import {SecurityCouncil} from "./SecurityCouncil.sol";
import {StandInTrie} from "./StandInTrie.sol";
import {StandInVerifier} from "./StandInVerifier.sol";

contract Colosseum is Implementation {
    enum Status {
        None,
        ChallengerTurn,
        AsserterTurn,
        ChallengerTimedOut,
        AsserterTimedOut,
        ReadyToProve
    }

    /// `turn` counts the moves made: the challenger makes the odd ones.
    struct Challenge {
        uint8 turn;
        uint64 timeoutAt;
        address asserter;
        address challenger;
        bytes32[] segments;
        uint256 segSize;
        uint256 segStart;
    }

    L2OutputOracle public immutable L2_ORACLE;
    StandInVerifier public immutable ZK_VERIFIER;
    uint256 public immutable L2_ORACLE_SUBMISSION_INTERVAL;
    uint256 public immutable CREATION_PERIOD_SECONDS;
    uint256 public immutable BISECTION_TIMEOUT;
    uint256 public immutable PROVING_TIMEOUT;
    bytes32 public immutable DUMMY_HASH;
    uint256 public immutable MAX_TXS;
    SecurityCouncil public immutable SECURITY_COUNCIL;
    StandInTrie public immutable ZK_MERKLE_TRIE;

    uint256[] private segmentsLengths;
    mapping(uint256 index => mapping(address challenger => Challenge)) public challenges;
    mapping(bytes32 => bool) public verifiedPublicInputs;

    event ChallengeCreated(
        uint256 indexed outputIndex, address indexed asserter, address indexed challenger, uint256 timestamp
    );
    event Bisected(uint256 indexed outputIndex, address indexed challenger, uint8 turn, uint256 timestamp);
    event ReadyToProve(uint256 indexed outputIndex, address indexed challenger);
    event Proven(uint256 indexed outputIndex, address indexed challenger, uint256 timestamp);
    event ChallengeDismissed(uint256 indexed outputIndex, address indexed challenger, uint256 timestamp);
    event ChallengeCanceled(uint256 indexed outputIndex, address indexed challenger, uint256 timestamp);
    event ChallengerTimedOut(uint256 indexed outputIndex, address indexed challenger, uint256 timestamp);

    modifier notFinalized(uint256 index) {
        require(
            !L2_ORACLE.isFinalized(index), "Colosseum: cannot progress challenge process about already finalized output"
        );
        _;
    }

    modifier onlyCouncil() {
        require(msg.sender == address(SECURITY_COUNCIL), "Colosseum: only the council may do this");
        _;
    }

    constructor(
        L2OutputOracle oracle,
        StandInVerifier verifier,
        uint256 submissionInterval,
        uint256 creationPeriod,
        uint256 bisectionTimeout,
        uint256 provingTimeout,
        bytes32 dummyHash,
        uint256 maxTxs,
        uint256[] memory lengths,
        SecurityCouncil council,
        StandInTrie trie
    ) {
        L2_ORACLE = oracle;
        ZK_VERIFIER = verifier;
        L2_ORACLE_SUBMISSION_INTERVAL = submissionInterval;
        CREATION_PERIOD_SECONDS = creationPeriod;
        BISECTION_TIMEOUT = bisectionTimeout;
        PROVING_TIMEOUT = provingTimeout;
        DUMMY_HASH = dummyHash;
        MAX_TXS = maxTxs;
        SECURITY_COUNCIL = council;
        ZK_MERKLE_TRIE = trie;
        initialize(lengths);
    }

    function initialize(uint256[] memory lengths) public once {
        require(lengths.length % 2 == 0, "Colosseum: the count of segment lengths must be even");
        uint256 blocks = 1;
        for (uint256 i; i < lengths.length; i++) {
            blocks *= lengths[i] - 1;
        }
        require(blocks == L2_ORACLE_SUBMISSION_INTERVAL, "Colosseum: the segment lengths do not span the interval");
        segmentsLengths = lengths;
    }

    function createChallenge(uint256 index, bytes32 l1Hash, uint256 l1Number, bytes32[] calldata segments)
        external
        notFinalized(index)
    {
        require(index > 0, "Colosseum: challenge for genesis output is not allowed");
        require(isInCreationPeriod(index), "Colosseum: cannot create a challenge after the creation period");
        Status status = getStatus(index, msg.sender);
        if (status == Status.ChallengerTimedOut) forfeit(index, msg.sender);
        else require(status == Status.None, "Colosseum: the challenge for given output index is already in progress");

        Output memory output = L2_ORACLE.getL2Output(index);
        require(output.outputRoot != 0, "Colosseum: challenge for deleted output is not allowed");
        require(output.submitter != msg.sender, "Colosseum: the asserter and challenger must be different");
        require(isOnThisChain(l1Hash, l1Number), "Colosseum: the L1 block is not on this chain");
        bytes32 previous = L2_ORACLE.getL2Output(index - 1).outputRoot;
        checkSegments(1, segments, previous == 0 ? segments[0] : previous, output.outputRoot);

        L2_ORACLE.VALIDATOR_POOL().addPendingBond(index, msg.sender);
        Challenge storage challenge = challenges[index][msg.sender];
        challenge.asserter = output.submitter;
        challenge.challenger = msg.sender;
        challenge.segSize = L2_ORACLE_SUBMISSION_INTERVAL;
        challenge.segStart = output.l2BlockNumber - L2_ORACLE_SUBMISSION_INTERVAL;
        advance(challenge, segments);
        emit ChallengeCreated(index, output.submitter, msg.sender, block.timestamp);
    }

    function bisect(uint256 index, address challenger, uint256 pos, bytes32[] calldata segments)
        external
        notFinalized(index)
    {
        if (isDeleted(index)) return cancel(index, challenger);
        Challenge storage challenge = challenges[index][challenger];
        Status status = getStatus(index, challenger);
        require(
            (status == Status.AsserterTurn && msg.sender == challenge.asserter)
                || (status == Status.ChallengerTurn && msg.sender == challenger),
            "Colosseum: not your turn"
        );
        checkSegments(challenge.turn + 1, segments, challenge.segments[pos], challenge.segments[pos + 1]);

        challenge.segSize = stride(challenge);
        challenge.segStart += pos * challenge.segSize;
        advance(challenge, segments);
        emit Bisected(index, challenger, challenge.turn, block.timestamp);
        if (stride(challenge) == 1) emit ReadyToProve(index, challenger);
    }

    function proveFault(
        uint256 index,
        uint256 pos,
        InputProof calldata proof,
        uint256[] calldata zkProof,
        uint256[] calldata pair
    ) external notFinalized(index) {
        if (isDeleted(index)) return cancel(index, msg.sender);
        checkAgainstSegments(index, pos, proof);
        bytes32 publicInputHash = checkBlock(proof);
        require(!verifiedPublicInputs[publicInputHash], "Colosseum: this block's public input was used before");
        require(ZK_VERIFIER.verify(zkProof, pair, publicInputHash), "Colosseum: the verifier refused the proof");
        award(index, publicInputHash);
    }

    function challengerTimeout(uint256 index, address challenger) external {
        // The misspelling is the deployed contract's.
        require(
            getStatus(index, challenger) == Status.ChallengerTimedOut,
            "Colosseum: can only be called if the challenger is in timout"
        );
        forfeit(index, challenger);
    }

    function cancelChallenge(uint256 index) external {
        require(isDeleted(index), "Colosseum: challenge cannot be cancelled");
        cancel(index, msg.sender);
    }

    function dismissChallenge(uint256 index, address challenger, address asserter, bytes32 root, bytes32 publicInputHash)
        external
        onlyCouncil
        notFinalized(index)
    {
        require(isDeleted(index), "Colosseum: only a deleted output can be restored");
        verifiedPublicInputs[publicInputHash] = false;
        L2_ORACLE.replaceL2Output(index, root, asserter);
        emit ChallengeDismissed(index, challenger, block.timestamp);
    }

    function forceDeleteOutput(uint256 index) external onlyCouncil notFinalized(index) {
        require(!isDeleted(index), "Colosseum: the output is deleted already");
        L2_ORACLE.replaceL2Output(index, 0, address(SECURITY_COUNCIL));
    }

    function getChallenge(uint256 index, address challenger) external view returns (Challenge memory) {
        return challenges[index][challenger];
    }

    function getStatus(uint256 index, address challenger) public view returns (Status) {
        Challenge storage challenge = challenges[index][challenger];
        if (challenge.turn == 0) return Status.None;
        bool challengerIsNext = challenge.turn % 2 == 0;
        if (block.timestamp > challenge.timeoutAt) {
            bool tooLateToProve = block.timestamp > challenge.timeoutAt + PROVING_TIMEOUT;
            return challengerIsNext || tooLateToProve ? Status.ChallengerTimedOut : Status.AsserterTimedOut;
        }
        if (stride(challenge) == 1) return Status.ReadyToProve;
        return challengerIsNext ? Status.ChallengerTurn : Status.AsserterTurn;
    }

    function getSegmentsLength(uint8 turn) public view returns (uint256) {
        require(turn >= 1 && turn <= segmentsLengths.length, "Colosseum: invalid turn");
        return segmentsLengths[turn - 1];
    }

    function isAbleToBisect(uint256 index, address challenger) external view returns (bool) {
        return stride(challenges[index][challenger]) > 1;
    }

    function isInCreationPeriod(uint256 index) public view returns (bool) {
        return block.timestamp <= L2_ORACLE.getL2Output(index).timestamp + CREATION_PERIOD_SECONDS;
    }

    function isDeleted(uint256 index) private view returns (bool) {
        return L2_ORACLE.getL2Output(index).outputRoot == 0;
    }

    /// The blocks between two neighbouring entries.
    function stride(Challenge storage challenge) private view returns (uint256) {
        return challenge.segSize / (challenge.segments.length - 1);
    }

    function checkSegments(uint8 turn, bytes32[] calldata segments, bytes32 agreed, bytes32 disputed) private view {
        require(segments.length == getSegmentsLength(turn), "Colosseum: invalid segments length");
        require(segments[0] == agreed, "Colosseum: the first segment must be matched");
        require(segments[segments.length - 1] != disputed, "Colosseum: the last segment must not be matched");
    }

    function advance(Challenge storage challenge, bytes32[] calldata segments) private {
        challenge.turn++;
        challenge.segments = segments;
        challenge.timeoutAt = uint64(block.timestamp + (stride(challenge) > 1 ? BISECTION_TIMEOUT : PROVING_TIMEOUT));
    }

    function checkAgainstSegments(uint256 index, uint256 pos, InputProof calldata proof) private view {
        Status status = getStatus(index, msg.sender);
        require(
            status == Status.ReadyToProve || status == Status.AsserterTimedOut,
            "Colosseum: impossible to prove the fault in current status"
        );
        Challenge storage challenge = challenges[index][msg.sender];
        require(
            FaultProof.outputRoot(proof.srcOutputRootProof) == challenge.segments[pos],
            "Colosseum: the source segment must be matched"
        );
        require(
            stride(challenge) > 1 || FaultProof.outputRoot(proof.dstOutputRootProof) != challenge.segments[pos + 1],
            "Colosseum: the destination segment must not be matched"
        );
    }

    function checkBlock(InputProof calldata proof) private view returns (bytes32 publicInputHash) {
        bytes32 blockHash = proof.srcOutputRootProof.nextBlockHash;
        bytes32 stateRoot = proof.dstOutputRootProof.stateRoot;
        require(proof.dstOutputRootProof.blockHash == blockHash, "Colosseum: the two outputs are not neighbours");
        require(proof.publicInput.stateRoot == stateRoot, "Colosseum: the public input has another state root");
        require(
            FaultProof.headerHash(proof.publicInput, proof.rlps) == blockHash, "Colosseum: the header has another hash"
        );
        require(
            ZK_MERKLE_TRIE.holds(
                stateRoot,
                proof.l2ToL1MessagePasserBalance,
                proof.l2ToL1MessagePasserCodeHash,
                proof.dstOutputRootProof.messagePasserStorageRoot,
                proof.merkleProof
            ),
            "Colosseum: the message passer's account is not in the state"
        );
        return FaultProof.publicInputHash(proof.publicInput, proof.srcOutputRootProof.stateRoot, DUMMY_HASH, MAX_TXS);
    }

    function award(uint256 index, bytes32 publicInputHash) private {
        Output memory output = L2_ORACLE.getL2Output(index);
        bytes memory undo = abi.encodeCall(
            this.dismissChallenge,
            (index, msg.sender, challenges[index][msg.sender].asserter, output.outputRoot, publicInputHash)
        );
        verifiedPublicInputs[publicInputHash] = true;
        delete challenges[index][msg.sender];
        emit Proven(index, msg.sender, block.timestamp);
        SECURITY_COUNCIL.requestValidation(output.outputRoot, output.l2BlockNumber, undo);
        L2_ORACLE.replaceL2Output(index, 0, msg.sender);
        L2_ORACLE.VALIDATOR_POOL().increaseBond(index, msg.sender);
    }

    function cancel(uint256 index, address challenger) private {
        require(challenges[index][challenger].challenger == msg.sender, "Colosseum: sender is not a challenger");
        require(
            getStatus(index, challenger) != Status.ChallengerTimedOut,
            "Colosseum: challenge cannot be cancelled if challenger timed out"
        );
        delete challenges[index][challenger];
        emit ChallengeCanceled(index, challenger, block.timestamp);
        L2_ORACLE.VALIDATOR_POOL().releasePendingBond(index, challenger, challenger);
    }

    function forfeit(uint256 index, address challenger) private {
        delete challenges[index][challenger];
        emit ChallengerTimedOut(index, challenger, block.timestamp);
        if (L2_ORACLE.isFinalized(index)) {
            L2_ORACLE.VALIDATOR_POOL().releasePendingBond(index, challenger, L2_ORACLE.getSubmitter(index));
        } else {
            L2_ORACLE.VALIDATOR_POOL().increaseBond(index, challenger);
        }
    }
}
