// Takes the intent step out of a stream worker, to show that the fault test notices.
import { Lane } from '../../dist/workers/stream/lane.js';

Lane.prototype.intend = async () => {};
