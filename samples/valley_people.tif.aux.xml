<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">1032</MDI>
      <MDI key="STATISTICS_MEAN">14.690909090909</MDI>
      <MDI key="STATISTICS_MINIMUM">0</MDI>
      <MDI key="STATISTICS_STDDEV">49.14196375134</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">96.25</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
