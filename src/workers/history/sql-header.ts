/** Present on an answer when records that arrived before its time may be missing. */
export const COMPLETE_SINCE_HEADER = 'headrace-complete-since';
