"""Run by the system Python: open a project, render its opening view, and print what QGIS made of it."""

import json
import os
import sys


def main(project_path, picture_path):
    from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject, QgsVectorLayer
    from qgis.PyQt.QtCore import QSize

    application = QgsApplication([], False)
    application.initQgis()
    project = QgsProject.instance()
    assert project.read(project_path), project.error()
    view = project.viewSettings().defaultViewExtent()
    settings = QgsMapSettings()
    settings.setLayers(project.layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(1000, 1000))
    settings.setExtent(view)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture_path)
    layers = project.mapLayers().values()
    seen = {
        "crs": project.crs().authid(),
        "view": [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()],
        "valid": {layer.name(): layer.isValid() and layer.crs().isValid() for layer in layers},
        "features": {layer.name(): layer.featureCount() for layer in layers if isinstance(layer, QgsVectorLayer)},
        "labels": [label.labelText for label in job.takeLabelingResults().allLabels() if not label.isUnplaced],
        "errors": [error.message for error in job.errors()],
    }
    print(json.dumps(seen), flush=True)
    # QGIS can crash while the interpreter tears its objects down.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
