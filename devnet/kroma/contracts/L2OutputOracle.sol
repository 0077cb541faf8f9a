// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Implementation, PUBLIC_ROUND, isOnThisChain} from "./Common.sol";
import {ValidatorPool} from "./ValidatorPool.sol";

struct Output {
    address submitter;
    bytes32 outputRoot;
    uint128 timestamp;
    uint128 l2BlockNumber;
}

contract L2OutputOracle is Implementation {
    ValidatorPool public immutable VALIDATOR_POOL;
    address public immutable COLOSSEUM;
    uint256 public immutable SUBMISSION_INTERVAL;
    uint256 public immutable L2_BLOCK_TIME;
    uint256 public immutable FINALIZATION_PERIOD_SECONDS;

    uint256 public startingBlockNumber;
    uint256 public startingTimestamp;
    Output[] private outputs;

    event OutputSubmitted(
        bytes32 indexed outputRoot, uint256 indexed l2OutputIndex, uint256 indexed l2BlockNumber, uint256 l1Timestamp
    );
    event OutputReplaced(uint256 indexed outputIndex, bytes32 newOutputRoot);

    constructor(
        ValidatorPool pool,
        address colosseum,
        uint256 submissionInterval,
        uint256 l2BlockTime,
        uint256 firstBlock,
        uint256 firstTimestamp,
        uint256 finalizationPeriod
    ) {
        VALIDATOR_POOL = pool;
        COLOSSEUM = colosseum;
        SUBMISSION_INTERVAL = submissionInterval;
        L2_BLOCK_TIME = l2BlockTime;
        FINALIZATION_PERIOD_SECONDS = finalizationPeriod;
        initialize(firstBlock, firstTimestamp);
    }

    function initialize(uint256 firstBlock, uint256 firstTimestamp) public once {
        startingBlockNumber = firstBlock;
        startingTimestamp = firstTimestamp;
    }

    function submitL2Output(bytes32 root, uint256 l2Block, bytes32 l1Hash, uint256 l1Number) external payable {
        address chosen = VALIDATOR_POOL.nextValidator();
        require(
            chosen == PUBLIC_ROUND || chosen == msg.sender,
            "L2OutputOracle: only the next selected validator can submit output"
        );
        require(l2Block == nextBlockNumber(), "L2OutputOracle: block number must be equal to next expected block number");
        require(computeL2Timestamp(l2Block) < block.timestamp, "L2OutputOracle: cannot submit L2 output in the future");
        require(root != 0, "L2OutputOracle: L2 checkpoint output cannot be the zero hash");
        require(
            isOnThisChain(l1Hash, l1Number), "L2OutputOracle: block hash does not match the hash at the expected height"
        );

        uint256 index = outputs.length;
        outputs.push(Output(msg.sender, root, uint128(block.timestamp), uint128(l2Block)));
        emit OutputSubmitted(root, index, l2Block, block.timestamp);
        VALIDATOR_POOL.createBond(index, uint128(finalizedAt(index)));
    }

    function replaceL2Output(uint256 index, bytes32 root, address submitter) external {
        require(msg.sender == COLOSSEUM, "L2OutputOracle: only the Colosseum replaces outputs");
        require(!isFinalized(index), "L2OutputOracle: the output is final");
        outputs[index].outputRoot = root;
        outputs[index].submitter = submitter;
        emit OutputReplaced(index, root);
    }

    function getL2Output(uint256 index) external view returns (Output memory) {
        return outputs[index];
    }

    function getL2OutputAfter(uint256 l2Block) external view returns (Output memory) {
        return outputs[getL2OutputIndexAfter(l2Block)];
    }

    function getL2OutputIndexAfter(uint256 l2Block) public view returns (uint256) {
        require(outputs.length > 0 && l2Block <= latestBlockNumber(), "L2OutputOracle: no output covers that block yet");
        if (l2Block <= startingBlockNumber) return 0;
        return (l2Block - startingBlockNumber - 1) / SUBMISSION_INTERVAL + 1;
    }

    function getSubmitter(uint256 index) external view returns (address) {
        return outputs[index].submitter;
    }

    function latestOutputIndex() external view returns (uint256) {
        return outputs.length - 1;
    }

    function nextOutputIndex() external view returns (uint256) {
        return outputs.length;
    }

    function latestBlockNumber() public view returns (uint256) {
        return outputs.length == 0 ? startingBlockNumber : outputs[outputs.length - 1].l2BlockNumber;
    }

    function nextBlockNumber() public view returns (uint256) {
        return startingBlockNumber + outputs.length * SUBMISSION_INTERVAL;
    }

    function computeL2Timestamp(uint256 l2Block) public view returns (uint256) {
        return startingTimestamp + (l2Block - startingBlockNumber) * L2_BLOCK_TIME;
    }

    function finalizedAt(uint256 index) public view returns (uint256) {
        return outputs[index].timestamp + FINALIZATION_PERIOD_SECONDS;
    }

    function isFinalized(uint256 index) public view returns (bool) {
        return finalizedAt(index) < block.timestamp;
    }
}
