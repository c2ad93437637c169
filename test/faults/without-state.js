// Makes a stream worker forget the state that it loads, to show that the fault test notices.
import { PartitionState } from '../../dist/pipeline/stateful/partition-state.js';

PartitionState.prototype.load = () => {};
