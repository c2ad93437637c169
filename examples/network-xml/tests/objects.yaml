name: counters add up without NIL and suspect values, and both kinds of file give objects
input:
  - source: pm
    text: |
      <measCollecFile>
        <measData>
          <managedElement localDn="ManagedElement=1"/>
          <measInfo measInfoId="RRC">
            <granPeriod duration="PT900S" endTime="2026-03-01T12:15:00Z"/>
            <measTypes>attempts failures</measTypes>
            <measValue measObjLdn="Cell=1"><measResults>10 1</measResults></measValue>
            <measValue measObjLdn="Cell=2"><measResults>5 NIL</measResults></measValue>
            <measValue measObjLdn="Cell=3"><measResults>99 99</measResults><suspect>true</suspect></measValue>
          </measInfo>
        </measData>
      </measCollecFile>
  - source: cm
    text: |
      <bulkCmConfigDataFile>
        <configData>
          <ManagedElement id="1"><attributes><userLabel>Harbour</userLabel></attributes></ManagedElement>
        </configData>
        <fileFooter dateTime="2026-03-01T12:00:00Z"/>
      </bulkCmConfigDataFile>
expect:
  - table: counters
    rows:
      - {counter: attempts, managedElement: ManagedElement=1, total: 15, objects: 2}
      - {counter: failures, managedElement: ManagedElement=1, total: 1, objects: 1}
  - table: objects
    rows:
      - {dn: ManagedElement=1, kind: cm, suspect: false, content: {userLabel: Harbour}}
      - {dn: "ManagedElement=1,Cell=1", kind: pm, suspect: false, content: {attempts: "10", failures: "1"}}
      - {dn: "ManagedElement=1,Cell=2", kind: pm, suspect: false, content: {attempts: "5", failures: null}}
      - {dn: "ManagedElement=1,Cell=3", kind: pm, suspect: true, content: {attempts: "99", failures: "99"}}
