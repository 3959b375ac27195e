<?xml version="1.0" encoding="UTF-8"?>
<!-- A sample. No real patient or hospital is meant. -->
<ClinicalDocument xmlns="urn:hl7-org:v3">
  <title>診療情報提供書 (referral letter)</title>
  <recordTarget>Sample patient, born 1970-01-01</recordTarget>
  <custodian>Sample clinic</custodian>
  <component>
    <section>
      <title>紹介目的 (reason for referral)</title>
      <text>Hypertension that treatment has not controlled. Please assess.</text>
    </section>
    <section>
      <title>現在の処方 (medication)</title>
      <text>Amlodipine 5 mg, once a day</text>
    </section>
  </component>
</ClinicalDocument>
