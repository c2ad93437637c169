/** The common voice, SMS and packet records of 3GPP TS 32.298. A name is the specification's, without its hyphens. */
import { tagMap, type RecordMap, type TagMap, type TagType } from './tag-map.ts';

const LOCATION = tagMap([
  [0, 'locationAreaCode', 'unsigned'],
  [1, 'cellId', 'unsigned'],
  [2, 'mCCMNC', 'plmn'],
]);
const TRUNK_GROUP = tagMap([
  [0, 'tkgpNumber', 'integer'],
  [1, 'tkgpName', 'string'],
]);
const BASIC_SERVICE = tagMap([
  [2, 'bearerService', 'hex'],
  [3, 'teleservice', 'hex'],
]);
const DIAGNOSTICS = tagMap([
  [0, 'gsm0408Cause', 'integer'],
  [1, 'gsm0902MapErrorValue', 'integer'],
  [2, 'ituTQ767Cause', 'integer'],
]);
const TRAFFIC_VOLUMES = tagMap([
  [3, 'dataVolumeGPRSUplink', 'unsigned'],
  [4, 'dataVolumeGPRSDownlink', 'unsigned'],
  [5, 'changeCondition', 'integer'],
  [6, 'changeTime', 'timestamp'],
  [8, 'userLocationInformation', 'hex'],
]);
const SERVICE_DATA = tagMap([
  [1, 'ratingGroup', 'unsigned'],
  [2, 'chargingRuleBaseName', 'string'],
  [3, 'resultCode', 'integer'],
  [4, 'localSequenceNumber', 'unsigned'],
  [5, 'timeOfFirstUsage', 'timestamp'],
  [6, 'timeOfLastUsage', 'timestamp'],
  [7, 'timeUsage', 'unsigned'],
  [8, 'serviceConditionChange', 'hex'],
  [10, 'servingNodeAddress', 'ipAddress'],
  [12, 'datavolumeFBCUplink', 'unsigned'],
  [13, 'datavolumeFBCDownlink', 'unsigned'],
  [14, 'timeOfReport', 'timestamp'],
  [17, 'serviceIdentifier', 'unsigned'],
  [20, 'userLocationInformation', 'hex'],
]);

function named(names: string, type: TagType, within?: TagMap | TagType): [string, [TagType, typeof within]][] {
  return names.split(/\s+/).map((name) => [name, [type, within]]);
}

/** A name has one type in all records. Counts are unsigned, since switches leave out the zero before a high bit. */
const TYPES = new Map([
  ...named('servedIMSI servedIMEI', 'tbcd'),
  ...named(
    `servedMSISDN callingNumber calledNumber translatedNumber connectedNumber roamingNumber recordingEntity mSCAddress
    serviceCentre originatingAddress`,
    'address',
  ),
  ...named('destinationNumber', 'smsAddress'),
  ...named(
    `seizureTime answerTime releaseTime seizureTimestamp answerTimestamp releaseTimestamp originationTime deliveryTime
    eventTime eventTimeStamp recordOpeningTime startTime stopTime`,
    'timestamp',
  ),
  ...named(
    `recordTypeCode callDuration dataVolume causeForTerm sequenceNumber systemType partialRecordType chargingID duration
    causeForRecClosing recordSequenceNumber localSequenceNumber apnSelectionMode chChSelectionMode rATType routingArea
    locationAreaCode locationArea cellIdentifier`,
    'unsigned',
  ),
  ...named('accessPointNameNI accessPointNameOI nodeID', 'string'),
  ...named(
    `callReference networkCallReference msClassmark messageReference pdpType pdpPDNType chargingCharacteristics
    mSTimeZone userLocationInformation`,
    'hex',
  ),
  ...named('dynamicAddressFlag', 'boolean'),
  ...named(
    `sgsnAddress ggsnAddress ggsnAddressUsed sGWAddress pGWAddress pGWAddressUsed servedPDPAddress servedPDPPDNAddress
    servedPDPPDNAddressExt`,
    'ipAddress',
  ),
  ...named('servingNodePLMNIdentifier pGWPLMNIdentifier sgsnPLMNIdentifier', 'plmn'),
  ...named('location', 'group', LOCATION),
  ...named('mscIncomingTKGP mscOutgoingTKGP', 'group', TRUNK_GROUP),
  ...named('basicService', 'group', BASIC_SERVICE),
  ...named('diagnostics smsResult', 'group', DIAGNOSTICS),
  ...named('listOfTrafficVolumes', 'list', TRAFFIC_VOLUMES),
  ...named('listOfServiceData', 'list', SERVICE_DATA),
  ...named('servingNodeAddress sgsnAddressList', 'list', 'ipAddress'),
  ...named('servingNodeType', 'list', 'unsigned'),
]);

/** `tags` is a list of numbers, each followed by its field's name. */
function record(tag: number, name: string, code: number, tags: string): RecordMap {
  const pairs = [...`0 recordTypeCode ${tags}`.matchAll(/(\d+)\s+(\w+)/g)];
  const fields = tagMap(pairs.map(([, number, field]) => [Number(number), field!, ...TYPES.get(field!)!]));
  return { tag: String(tag), name, code, fields };
}

const GATEWAY_CALL = `1 callingNumber 2 calledNumber 3 recordingEntity 4 mscIncomingTKGP 5 mscOutgoingTKGP 6 seizureTime
  7 answerTime 8 releaseTime 9 callDuration 10 dataVolume 11 causeForTerm 12 diagnostics 13 callReference
  14 sequenceNumber`;

const BEARER = `3 servedIMSI 5 chargingID 7 accessPointNameNI 11 dynamicAddressFlag 12 listOfTrafficVolumes
  13 recordOpeningTime 14 duration 15 causeForRecClosing 16 diagnostics 17 recordSequenceNumber 18 nodeID
  20 localSequenceNumber 21 apnSelectionMode 22 servedMSISDN 23 chargingCharacteristics 24 chChSelectionMode
  29 servedIMEI 30 rATType 31 mSTimeZone 32 userLocationInformation`;

const GATEWAY_BEARER = `${BEARER} 6 servingNodeAddress 8 pdpPDNType 9 servedPDPPDNAddress 27 servingNodePLMNIdentifier
  35 servingNodeType 37 pGWPLMNIdentifier 38 startTime 39 stopTime`;

const SGSN_SMS = `1 servedIMSI 2 servedIMEI 3 servedMSISDN 5 serviceCentre 6 recordingEntity 7 locationArea 8 routingArea
  9 cellIdentifier`;

// prettier-ignore
export const TS_32298: RecordMap[] = [
  record(0, 'moCallRecord', 0, `1 servedIMSI 2 servedIMEI 3 servedMSISDN 4 callingNumber 5 calledNumber
    6 translatedNumber 7 connectedNumber 8 roamingNumber 9 recordingEntity 10 mscIncomingTKGP 11 mscOutgoingTKGP
    12 location 14 basicService 20 msClassmark 22 seizureTime 23 answerTime 24 releaseTime 25 callDuration 26 dataVolume
    30 causeForTerm 31 diagnostics 32 callReference 33 sequenceNumber 38 networkCallReference 39 mSCAddress
    61 systemType 69 partialRecordType`),
  record(1, 'mtCallRecord', 1, `1 servedIMSI 2 servedIMEI 3 servedMSISDN 4 callingNumber 5 connectedNumber
    6 recordingEntity 7 mscIncomingTKGP 8 mscOutgoingTKGP 9 location 11 basicService 17 msClassmark 19 seizureTime
    20 answerTime 21 releaseTime 22 callDuration 23 dataVolume 27 causeForTerm 28 diagnostics 29 callReference
    30 sequenceNumber 33 networkCallReference 34 mSCAddress 46 systemType 54 partialRecordType`),
  record(2, 'roamingRecord', 2, `1 servedIMSI 2 servedMSISDN 3 callingNumber 4 roamingNumber 5 recordingEntity
    6 mscIncomingTKGP 7 mscOutgoingTKGP 8 basicService 12 seizureTime 13 answerTime 14 releaseTime 15 callDuration
    16 dataVolume 17 causeForTerm 18 diagnostics 19 callReference 20 sequenceNumber 22 networkCallReference
    23 mSCAddress 30 partialRecordType`),
  record(3, 'incGatewayRecord', 3, GATEWAY_CALL),
  record(4, 'outGatewayRecord', 4, GATEWAY_CALL),
  record(5, 'transitRecord', 5, `1 recordingEntity 2 mscIncomingTKGP 3 mscOutgoingTKGP 4 callingNumber 5 calledNumber
    7 seizureTimestamp 8 answerTimestamp 9 releaseTimestamp 10 callDuration 11 dataVolume 12 causeForTerm
    13 diagnostics 14 callReference 15 sequenceNumber`),
  record(6, 'moSMSRecord', 6, `1 servedIMSI 2 servedIMEI 3 servedMSISDN 4 msClassmark 5 serviceCentre 6 recordingEntity
    7 location 8 messageReference 9 originationTime 10 smsResult 12 destinationNumber 14 systemType`),
  record(7, 'mtSMSRecord', 7, `1 serviceCentre 2 servedIMSI 3 servedIMEI 4 servedMSISDN 5 msClassmark 6 recordingEntity
    7 location 8 deliveryTime 9 smsResult 11 systemType`),
  record(8, 'moSMSIWRecord', 8, '1 serviceCentre 2 servedIMSI 3 recordingEntity 4 eventTime 5 smsResult'),
  record(9, 'mtSMSGWRecord', 9, '1 serviceCentre 2 servedIMSI 3 servedMSISDN 4 recordingEntity 5 eventTime 6 smsResult'),
  record(20, 'sgsnPDPRecord', 18, `3 servedIMSI 4 servedIMEI 5 sgsnAddress 7 routingArea 8 locationAreaCode
    9 cellIdentifier 10 chargingID 11 ggsnAddressUsed 12 accessPointNameNI 13 pdpType 14 servedPDPAddress
    15 listOfTrafficVolumes 16 recordOpeningTime 17 duration 19 causeForRecClosing 20 diagnostics
    21 recordSequenceNumber 22 nodeID 24 localSequenceNumber 25 apnSelectionMode 26 accessPointNameOI 27 servedMSISDN
    28 chargingCharacteristics 29 rATType 32 chChSelectionMode 33 dynamicAddressFlag 38 servingNodePLMNIdentifier`),
  record(21, 'ggsnPDPRecord', 19, `${BEARER} 4 ggsnAddress 6 sgsnAddressList 8 pdpType 9 servedPDPAddress
    27 sgsnPLMNIdentifier`),
  record(23, 'sgsnSMORecord', 21, `${SGSN_SMS} 10 messageReference 11 eventTimeStamp 12 smsResult 14 nodeID
    15 localSequenceNumber 16 chargingCharacteristics 17 rATType 18 destinationNumber`),
  record(24, 'sgsnSMTRecord', 22, `${SGSN_SMS} 10 eventTimeStamp 11 smsResult 13 nodeID 14 localSequenceNumber
    15 chargingCharacteristics 16 rATType 19 originatingAddress`),
  record(78, 'sGWRecord', 84, `${GATEWAY_BEARER} 4 sGWAddress 36 pGWAddressUsed 43 servedPDPPDNAddressExt`),
  record(79, 'pGWRecord', 85, `${GATEWAY_BEARER} 4 pGWAddress 34 listOfServiceData 45 servedPDPPDNAddressExt`),
];
