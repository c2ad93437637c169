/**
 * The call events of GSMA TAP 3.11 and 3.12 (TD.57). A tag means the same wherever it stands, so one map serves all
 * levels. Groups that only sort an event's fields are merged into it, so that `imsi` and `calledNumber` are its own.
 */
import { tagMap, type RecordMap, type TagMap, type TagRow, type TagType } from './tag-map.ts';

const ITEMS: TagMap = new Map();

function rows(type: TagType, tags: string, within?: TagMap | TagType): TagRow[] {
  return [...tags.matchAll(/(\d+)\s+(\w+)/g)].map(([, tag, name]) => [Number(tag), name!, type, within]);
}

// prettier-ignore
const OF_EVENTS: TagRow[] = [
  ...rows('bcd', '129 imsi 152 msisdn 128 imei 407 calledNumber 405 callingNumber 444 nonChargedPartyNumber'),
  ...rows('tapTime', `44 callEventStartTimeStamp 447 serviceStartTimestamp 74 chargingTimeStamp 88 depositTimeStamp
    76 completionTimeStamp 260 pDPContextStartTimestamp 300 orderPlacedTimeStamp 302 actualDeliveryTimeStamp`),
  ...rows('integer', `223 totalCallEventDuration 58 causeForTerm 184 recEntityCode 136 locationArea 59 cellId
    72 chargingId 250 dataVolumeIncoming 251 dataVolumeOutgoing 75 clirIndicator 439 messagingEventService
    440 mobileSessionService 208 supplServiceActionCode`),
  ...rows('string', `279 dialledDigits 419 sMSDestinationNumber 425 sMSOriginator 261 accessPointNameNI
    262 accessPointNameOI 167 pdpAddress 166 partialTypeIndicator 195 servingNetwork 90 destinationNetwork
    164 originatingNetwork 209 supplServiceCode 446 publicUserId 435 eventReference`),
  ...rows('hex', '45 callReference'),
  ...rows('amount', '62 charge'),
  ...rows('list', '38 basicServiceUsedList 70 chargeInformationList 448 sessionChargeInfoList', ITEMS),
  ...rows('group', '57 camelServiceUsed 219 thirdPartyInformation', ITEMS),
];

// prettier-ignore
const OTHERS: TagRow[] = [
  ...rows('merged', `147 moBasicCallInformation 153 mtBasicCallInformation 114 gprsBasicCallInformation
    115 gprsChargeableSubscriber 116 gprsDestination 117 gprsLocationInformation 118 gprsNetworkLocation
    121 gprsServiceUsed 427 chargeableSubscriber 199 simChargeableSubscriber 254 minChargeableSubscriber
    286 gsmChargeableSubscriber 430 scuChargeableSubscriber 191 scuBasicInformation 192 scuChargeType 193 scuTimeStamps
    89 destination 41 callOriginator 138 locationInformation 156 networkLocation 123 homeLocationInformation
    113 geographicalLocation 429 imeiOrEsn 36 basicService 426 basicServiceCode 258 callTypeGroup 206 supplServiceUsed
    436 chargedParty 443 nonChargedParty 431 threeGcamelDestination 304 contentTransactionBasicInfo
    382 locationServiceUsage`, ITEMS),
  ...rows('group', '69 chargeInformation 96 discountInformation', ITEMS),
  ...rows('list', `64 chargeDetailList 214 taxInformation 37 basicServiceCodeList 285 contentServiceUsed
    442 networkElementList 162 operatorSpecInformation 185 recEntityCodeList`, ITEMS),
  ...rows('bcd', '403 thirdPartyNumber 404 camelDestinationNumber'),
  ...rows('tapTime', '410 chargeDetailTimeStamp 301 requestedDeliveryTimeStamp'),
  ...rows('amount', '397 taxValue 398 taxableAmount 412 discount 423 discountableAmount 422 camelInvocationFee'),
  ...rows('integer', `65 chargeableUnits 68 chargedUnits 105 exchangeRateCode 259 callTypeLevel1 255 callTypeLevel2
    256 callTypeLevel3 212 taxCode 91 discountCode 55 camelServiceKey 56 camelServiceLevel 87 defaultCallHandling
    245 networkInitPDPContext 418 iMSSignallingContext 343 totalDataVolume 67 chargedPartyStatus 144 messageStatus
    145 messageType 170 priorityCode 141 messageDescriptionCode 438 elementType 416 totalTransactionDuration
    303 transactionStatus 228 transparencyIndicator 111 fnur 280 userProtocolIndicator`),
  ...rows('string', `218 teleServiceCode 40 bearerServiceCode 66 chargedItem 71 chargeType 163 operatorSpecInformation
    42 calledPlace 46 calledRegion 122 homeBid 413 homeLocationDescription 198 servingBid 414 servingLocationDescription
    146 min 253 mdn 103 esn 200 simToolkitIndicator 181 rapFileSequenceNumber 204 ssParameters 402 nonChargedNumber
    73 chargingPoint 417 networkAccessIdentifier 445 nonChargedPublicUserId 437 elementId`),
];

for (const [tag, item] of tagMap([...OF_EVENTS, ...OTHERS], 'application')) ITEMS.set(tag, item);

/** What each event is given of its batch. */
export const TAP_BATCH_FIELDS = ['sender', 'recipient', 'fileSequenceNumber', 'fileTypeIndicator', 'tapCurrency'];

/** The fields that are columns of a source with no list. */
export const TAP_EVENT_FIELDS: TagMap = tagMap(OF_EVENTS, 'application');

export const TAP_EVENTS: RecordMap[] = rows(
  'group',
  `9 mobileOriginatedCall 10 mobileTerminatedCall 11 supplServiceEvent 12 serviceCentreUsage 14 gprsCall
  17 contentTransaction 297 locationService 433 messagingEvent 434 mobileSession`,
).map(([tag, name]) => ({ tag: `application${tag}`, name, fields: ITEMS }));
